"""An ASAP3 file as one of our models."""

import numpy as np

from sca.importers.asap import curves, fisheries, indices, observations, recruitment
from sca.importers.asap.dat_file import DatFile
from sca.importers.draft import Draft


def translate(dat: DatFile) -> Draft:
    draft = Draft(dat.title, "Imported from ASAP3.", dat.years, dat.ages)
    _stock(draft, dat)
    blocks = curves.Blocks(draft, dat)
    # The file's own names come first, so that none gives way to one made up for discards.
    fleets = {draft.name(f.name, f"fleet_{n}"): f for n, f in enumerate(dat.fleets, 1)}
    surveys = {draft.name(i.name, f"index_{n}"): i for n, i in enumerate(dat.indices, 1)}
    for name, fleet in fleets.items():
        fisheries.translate(draft, dat, fleet, name, blocks)
    for name, index in surveys.items():
        indices.translate(draft, dat, index, name, blocks)
    recruitment.translate(draft, dat)
    _run_settings(draft, dat)
    return draft


def _stock(draft: Draft, dat: DatFile) -> None:
    maturity = dat.maturity
    if dat.fecundity_is_maturity or maturity.max() > 1:
        # The matrix may hold eggs. A share and a weight with the same product serve as well.
        weight = 1.0 if dat.fecundity_is_maturity else dat.weights[dat.spawning_weight - 1]
        spawning = draft.schedule("spawning_weight", np.maximum(maturity, 1) * weight)
    else:
        spawning = observations.weight(draft, dat, dat.spawning_weight)
    draft.stock.update(
        natural_mortality=draft.schedule("natural_mortality", dat.natural_mortality),
        weight=observations.weight(draft, dat, dat.january_weight),
        maturity=draft.schedule("maturity", np.minimum(maturity, 1)),
        spawning={"timing": dat.spawning_timing, "weight": spawning},
    )
    draft.settings["likelihood"] = {"age_offset": 0.0}
    draft.mean_f(dat.f_ages[0], dat.f_ages[1], "equal" if dat.f_weighting == 1 else "numbers")
    draft.settings["reference_points"]["spr_percent"] = [40.0, 30.0]
    if dat.f_weighting == 3:
        draft.approximated(
            "Average F is weighted by numbers, not by biomass.",
            "None on the fit. Reported F leans towards the younger ages.",
        )


def _run_settings(draft: Draft, dat: DatFile) -> None:
    draft.dropped(
        "Starting guesses, the order of phases, ASAP's wide bounds on F, catchability and "
        f"deviations, and the cap of {dat.max_f:g} on F.",
        "None at the mode, unless ASAP ends on a bound or the cap, or there are several modes.",
    )
    draft.dropped(
        "The weights for all fleets' catch and discards together, and which fleets are directed.",
        "None on the fit. Reference points use each fleet's weights, and scale all fleets' F.",
    )
    if dat.projects or dat.samples:
        draft.dropped("The projection and MCMC settings.", "None. Use sca project and sca fit.")
    if dat.ignore_guesses:
        draft.assumed(
            "Fixed parameters are held at their guesses, though the file says to ignore guesses.",
            "Can be large: check [fixed] and the fixed curves against ASAP's report.",
        )
    draft.assumed(
        "The first age is 1, and numbers x weight is in the unit of the catch.",
        "Labels only. The file gives neither; add `units` to the model file.",
    )
    draft.assumed(
        "Parameters that ASAP leaves unpenalised get weak default priors.",
        "Usually slight. Fit with --map --no-default-priors to compare with ASAP.",
    )
