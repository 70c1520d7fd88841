"""Naming whatever the translation has not carried over.

This works by elimination. Each parameter, and each of its changes, is listed unless the translation
has marked it as settled, so that one it knows nothing of cannot be lost in silence.
"""

import math
from collections.abc import Iterable

from sca.importers.draft import Draft
from sca.importers.ss3.carrying import Carrier
from sca.importers.ss3.control import Control
from sca.importers.ss3.control_tags import TAG_LAMBDAS
from sca.importers.ss3.data_file import SURVEY, WHOLE_YEAR
from sca.importers.ss3.fleets import Fleets
from sca.importers.ss3.folder import Files
from sca.importers.ss3.parameters import Line
from sca.importers.ss3.priors import has_prior

# The lambdas that are not of data, recruitment or priors, by their codes.
_LAMBDAS = {12: "parameters' deviations", 13: "the crash penalty", 14: "morph compositions"}
_LAMBDAS |= {17: "the ballpark F", 18: "the equilibrium's regime"}
_LAST_CARRIED_LAMBDA, _LAST_ADJUSTMENT = 11, 7
_ROUNDING = 1e-4  # a control file has six significant figures


def _listed(lines: Iterable[Line]) -> str:
    return "; ".join(map(str, lines))


def _note_parameters(draft: Draft, carrier: Carrier, control: Control) -> None:
    parts = {line for p in control.parameters for line in p.short_lines}
    if lost := [line for line in control.lines if not line.settled and line not in parts]:
        draft.dropped(
            f"These parameters, which have no counterpart: {_listed(lost)}.",
            "The model lacks what they describe.",
        )
    if still := [p for p in control.parameters if p.changes and not p.changes_settled]:
        draft.dropped(
            f"The blocks, trends or deviations over time in: {_listed(still)}.",
            "Each has its base value in every year.",
        )
    if linked := [p for p in control.parameters if p.link]:
        draft.dropped(
            f"The environmental or density-dependent links in: {_listed(linked)}.",
            "Each has the value that it would have without its link.",
        )
    if carrier.held:
        at = "their values in the .par file" if carrier.files.par else "their initial values"
        draft.approximated(
            f"SS3 estimates these parameters, but here they are held at {at}: "
            f"{_listed(carrier.held)}.",
            "Intervals leave out their uncertainty, and their priors are not counted.",
        )


def _note_fixed_values(draft: Draft, files: Files, control: Control) -> None:
    outputs = [q.parameter for q in control.catchability.values() if q.floats or q.link in (2, 4)]
    fixed = [line for line in control.lines if not line.estimated and line not in outputs]
    moved = [
        line
        for line in fixed
        if not math.isclose(line.value, line.initial, rel_tol=_ROUNDING, abs_tol=1e-12)
    ]
    if moved and not files.starter.from_par:
        values = "; ".join(f"{line}, {line.value:g} and not {line.initial:g}" for line in moved)
        draft.assumed(
            f"These fixed parameters have the .par file's values, which are not the control "
            f"file's: {values}.",
            "If you changed the control file since SS3's run, remove the .par and import again.",
        )
    if files.starter.priors_of_fixed and any(map(has_prior, fixed)):
        draft.dropped(
            "The priors of fixed parameters, which SS3 counts in Parm_priors.",
            "None on the fit: they add a constant to the objective.",
        )


def _note_weights(draft: Draft, control: Control) -> None:
    for (component, _, _), value in control.lambdas.items():
        if value != 1 and not (1 <= component <= _LAST_CARRIED_LAMBDA or component in TAG_LAMBDAS):
            what = _LAMBDAS.get(component, f"likelihood component {component}")
            effect = "That term is absent, or has its usual weight."
            draft.dropped(f"The lambda of {value:g} on {what}.", effect)
    for factor, f in control.adjustments:
        if not (1 <= factor <= _LAST_ADJUSTMENT and f > 0):
            what = f"The variance adjustment of factor {factor} for fleet {f}."
            draft.dropped(what, "No data are adjusted by it.")
    if not control.sd_offset and control.recruitment.parameters[-3].estimated:
        draft.dropped(
            "The SD offset of 0, for recruitment.",
            "The log of sigmaR counts in the objective, as it must for sigmaR to be estimated.",
        )


def _note_structure(draft: Draft, files: Files, fleets: Fleets) -> None:
    data = files.data
    for kind, count in data.others.items():
        effect = "They inform nothing."
        if kind == "environmental variables":
            effect = "Whatever they drive in SS3 is constant here."
        draft.dropped(f"{count} row(s) of {kind}.", effect)
    if data.months.sum() < WHOLE_YEAR:
        draft.approximated(
            f"SS3's years of {data.months.sum():g} months became whole years.",
            "Every rate is wrong, since SS3's rates are per 12 months.",
        )
    if files.last_fitted < data.years[-1]:
        draft.approximated(
            f"As in SS3's retrospective, no index or sample after {files.last_fitted} is fitted.",
            "None on the fit, but the later rows are not in the tables. Use sca retro for peels.",
        )
    for f, name in fleets.names.items():
        if data.fleets[f - 1].kind > SURVEY:
            draft.dropped(f"The fish that the predator {name} kills.", "M is too low by as much.")
        elif name not in fleets.surveys and not fleets.fisheries_of(f):
            draft.dropped(f"The fleet {name}, which has no data that are fitted.", "None.")


def note_differences(draft: Draft, carrier: Carrier, fleets: Fleets) -> None:
    files, control = carrier.files, carrier.files.control
    _note_structure(draft, files, fleets)
    draft.differences += [*files.notes, *files.starter.asides]
    draft.dropped(
        "The settings that steer SS3's search and reports: the order of phases, the lambdas of "
        "earlier phases, the crash penalty, MCMC, bootstraps, and the bases of summary biomass, "
        "depletion and SPR.",
        "None on the model. If it has several modes, the two searches may end at different ones.",
    )
    if control is None:
        return
    draft.differences += control.asides
    _note_parameters(draft, carrier, control)
    _note_fixed_values(draft, files, control)
    _note_weights(draft, control)
    draft.assumed(
        "A parameter that has no prior in SS3 has a weak default prior within its bounds.",
        "Add --no-default-priors to a fit with --map to seek SS3's own mode.",
    )
