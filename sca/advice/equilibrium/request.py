"""The arguments of `fit.equilibrium`, checked before JAX is loaded."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from sca.advice.scenarios.keys import MAX_DRAWS
from sca.advice.years import check_pairs, check_years
from sca.errors import Problems
from sca.inputs.model import Model
from sca.inputs.model_file import normalise, validate
from sca.inputs.settings import Section, Span


def _span(value: Any) -> Any:
    """A year, `(first, last)` or a range of years."""
    years = [value] if isinstance(value, int) else value
    if isinstance(years, dict):
        return years
    whole = isinstance(years, list) and years and all(isinstance(year, int) for year in years)
    if not whole or (len(years) > 2 and set(np.diff(years)) != {1}):
        raise ValueError("give one year, or the first and last, as in (2017, 2021)")
    return {"first": years[0], "last": years[-1]}


class Request(Section):
    years: Annotated[Span, BeforeValidator(_span)] | None = None
    stock_recruit: Literal["ricker", "beverton-holt"] | None = None
    recruitment_years: Annotated[Span, BeforeValidator(_span)] | None = None
    steepness: Annotated[float, Field(gt=0.2, le=1)] | None = None
    draws: Annotated[int, Field(ge=1, le=MAX_DRAWS)] = 1000
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0


def check_request(model: Model, **given: Any) -> Request:
    problems, stock = Problems(), model.settings.stock
    request = validate(Request, normalise(given), problems, "reference points")
    problems.raise_if_any()
    assert request is not None
    error = problems.error
    check_years(request.years, stock.years.values, "years", error)
    check_years(request.recruitment_years, stock.years.values, "recruitment_years", error)
    if request.stock_recruit:
        check_pairs(model.settings, request.recruitment_years, "recruitment_years", error)
    elif request.recruitment_years:
        error("recruitment_years", "needs a stock-recruit curve to fit to them. Choose one.")
    if request.steepness and request.stock_recruit != "beverton-holt":
        own = model.settings.recruitment
        refit = ", or hold the model's own under [fixed] and refit" if own else ""
        error("steepness", f"needs the beverton-holt stock-recruit curve. Choose that{refit}.")
    if request.steepness and model.settings.stock.recruitment_by_area:
        error(
            "steepness",
            "is not available with `recruitment_by_area`. Leave it out, or give the model a "
            "Beverton-Holt curve, hold each area's steepness under [fixed] and refit.",
        )
    problems.raise_if_any()
    return request
