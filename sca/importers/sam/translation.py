"""A SAM assessment as a model: the same likelihood, with its keys written as words."""

import numpy as np

from sca import limits
from sca.errors import InputError
from sca.importers.draft import USUAL_UNITS, Draft
from sca.importers.lowestoft import biology
from sca.importers.lowestoft.files import Folder
from sca.importers.sam import fishery, observations, population, refusals, surveys
from sca.importers.sam.folder import Assessment
from sca.importers.sam.sharing import Sharing, in_words
from sca.importers.stream import as_number
from sca.inputs.checks.random_effects import FEWEST_YEARS


def translate(sam: Assessment) -> Draft:
    draft = Draft(sam.title, "Imported from SAM.", _years(sam.data), sam.ages)
    draft.settings["units"] = dict(USUAL_UNITS)
    catch = fishery.fished_catch(draft, sam)
    indices = [surveys.per_effort(draft, sam, x, i) for i, x in enumerate(sam.data.surveys, 1)]
    indices = [own for own in indices if own.seen]
    observations.check_links(sam, [catch, *indices])

    grids = biology.translate(draft, _with_catch_weights(draft, sam.data))
    _stock(draft, sam, grids)
    sharing = Sharing(draft, sam.config)
    population.translate(draft, sam, sharing, grids["mo"] * grids["sw"])
    fishery.translate(draft, sam, sharing, catch, grids["cw"])
    for own in indices:
        surveys.translate(draft, sam, sharing, own)
    _assumptions(draft, sam)
    return draft


def _years(data: Folder) -> range:
    """From the first year of any fleet to the last."""
    own = [data.quantities["cn"].years, *(survey.years for survey in data.surveys)]
    years = range(min(x.start for x in own), max(x.stop for x in own))
    if not FEWEST_YEARS <= len(years) <= limits.MAX_YEARS:
        raise InputError(
            f"{data.path}: the catch and surveys run from {years[0]} to {years[-1]}. A model "
            f"needs {FEWEST_YEARS} to {limits.MAX_YEARS} years. Check the years in the files."
        )
    return years


def _with_catch_weights(draft: Draft, data: Folder) -> Folder:
    """SAM runs with gaps in its catch weights, since it fits no total."""
    own = data.quantities.get("cw")
    if own is None or (own.values >= 0).all():
        return data
    known, filled = own.values >= 0, own.values.copy()
    for y, a in np.argwhere(~known):
        rows = np.flatnonzero(known[:, a])
        filled[y, a] = own.values[rows[abs(rows - y).argmin()], a] if len(rows) else 0
    draft.assumed(
        f"Missing catch weights in {in_words(np.array(own.years)[~known.all(1)].tolist())} repeat "
        "the nearest year's at that age, or are 0 at an age that has none.",
        "None on the fit, unless an index is of the catch. Yields rest on these weights.",
    )
    return data._replace(quantities=data.quantities | {"cw": own._replace(values=filled)})


def _stock(draft: Draft, sam: Assessment, grids: dict[str, np.ndarray]) -> None:
    if not sam.has_plus_group(0):
        draft.stock["plus_group"] = False
    pf, pm = grids["pf"], grids["pm"]
    if np.ptp([pf, pm]) == 0:
        draft.stock["spawning"] = {"timing": float(pf.flat[0])}
    else:
        draft.stock["spawning"] = {
            "f_before": draft.schedule("f_before_spawning", pf),
            "m_before": draft.schedule("m_before_spawning", pm),
        }
    first, last = sam.config.integers("fbarRange", 2, "the first and last age of mean F")
    if not sam.ages[0] <= first <= last <= sam.ages[-1]:
        message = f"is {first} to {last}. Give two ages in order, within {in_words(sam.ages)}."
        raise sam.config.error("fbarRange", message)
    draft.mean_f(first, last, "equal")


def _assumptions(draft: Draft, sam: Assessment) -> None:
    data, config = sam.data, sam.config
    held = "; ".join(f"{what}, {' and '.join(names)}" for what, names in data.read.items())
    draft.assumed(
        f"The files hold: {held}; the configuration, {config.path.name}.",
        "Large if one is mistaken.",
    )
    draft.assumed(
        "Numbers are in thousands and weights in kg.",
        "The files state neither. Other units change only the labels.",
    )
    weighted = any(as_number(word) != 0 for word in config.words("fixVarToWeight"))
    draft.assumed(
        "SAM was run on the files as they are. An R script can also change the data, attach "
        "weights or covariances to them, or hold parameters fixed."
        + (" fixVarToWeight is set, which suggests that it attaches weights." if weighted else ""),
        "Large if it did. Check that marginal_nll from `sca fit --laplace --no-default-priors` is "
        "SAM's fit$opt$objective.",
    )
    draft.assumed(
        "Each parameter has a weak default prior, and SAM has none.",
        "Slight where the data are informative. --no-default-priors leaves them out.",
    )
    if unknown := refusals.unknown_entries(config):
        draft.dropped(
            f"The entries {', '.join(name[:40] for name in unknown)}, which are not known.",
            "None, if a value of 0, -1 or NA switches them off.",
        )
    if data.surplus:
        draft.dropped(
            f"Columns beyond the stated ages in {', '.join(data.surplus)}.",
            "None. SAM does not read them either.",
        )
    if data.unread:
        draft.dropped(
            f"The files {', '.join(data.unread)}.",
            "The catch is not split into landings and discards. SAM's fit does not split it "
            "either, but its tables and forecasts do.",
        )
