"""The keys of `[recruitment]`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sca.forms.recruitment import RECRUITMENT_FORMS
from sca.inputs.settings.values import (
    NonNegative,
    Positive,
    Section,
    Share,
    Span,
    long_form,
)


class SdChange(Section):
    year: int
    value: Positive


class RecruitmentSd(Section):
    value: Positive
    changes: list[SdChange] = []

    def in_year(self, year: int) -> float:
        passed = [change for change in self.changes if change.year <= year]
        return max(passed, key=lambda change: change.year).value if passed else self.value


class DeviationYears(Span):
    """One run of years whose deviations from the curve are parameters."""

    # They may begin before the first year, which may be year 1.
    first: int = Field(ge=-200, le=100_000)
    last: int = Field(ge=-200, le=100_000)
    sum_to_zero: bool = False
    weight: NonNegative = 1.0  # multiplies their term of the objective
    bias_corrected: bool = True
    counts_for_sd: bool = True  # under a bias ramp


class StockRecruit(Section):
    form: Literal["mean", "beverton-holt", "ricker", "survival"]
    sd: Annotated[RecruitmentSd, long_form("value")]
    years: Span | None = None
    lag: Annotated[int, Field(ge=0, le=200)] | None = None
    biology_year: int | None = None
    ssb_per_recruit: Positive | None = None  # unfished, in place of that year's
    covariate: str | None = None
    covariate_lag: Annotated[int, Field(ge=0, le=200)] = 0
    covariate_centre: float | None = None  # if none, its mean over the curve's years
    covariate_acts: Literal["controlling", "limiting"] = "controlling"
    regimes: list[int] = []  # the years in which the curve's height changes
    early_spawners: Literal["older-fish", "all-fish"] = "older-fish"  # of the first year
    bias_correction: Share = 0.0
    sum_to_zero: bool = False
    add_log_recruitment: bool = False
    # If these are given, they are the parameters, and each year's recruits follow from its SSB.
    deviations: list[DeviationYears] | None = None
    bias_ramp: Annotated[list[float], Field(min_length=4, max_length=4)] | None = None
    added_ssb: NonNegative = 0.0  # to the SSB at which the fitted years read the curve
    shift: bool = False

    @model_validator(mode="after")
    def _keys_have_a_use(self) -> Self:
        if self.covariate_centre is not None and not self.covariate:
            raise ValueError("`covariate_centre` needs a covariate. Name one, or remove it")
        if self.ssb_per_recruit and (self.form == "mean" or self.biology_year is not None):
            raise ValueError("`ssb_per_recruit` is for a curve with no `biology_year`. Remove it")
        if self.covariate_acts == "limiting" and (self.form == "mean" or not self.covariate):
            raise ValueError('"limiting" needs a covariate and a curve. Remove `covariate_acts`')
        return self

    @model_validator(mode="after")
    def _keys_suit_the_deviations(self) -> Self:
        if self.deviations is None:
            for key in ("bias_ramp", "added_ssb", "shift"):
                if getattr(self, key):
                    raise ValueError(f"`{key}` needs `deviations`. List their years, or remove it")
            return self
        for key in ("years", "sum_to_zero", "add_log_recruitment"):
            if getattr(self, key):
                raise ValueError(f"`{key}` cannot be used with `deviations`. Remove it")
        if self.early_spawners == "all-fish":
            raise ValueError("`early_spawners` cannot be used with `deviations`. Remove it")
        if self.bias_ramp and self.bias_ramp != sorted(self.bias_ramp):
            raise ValueError("the four years of `bias_ramp` must be in order")
        years = [year for run in self.deviations for year in run.values]
        if len(set(years)) < len(years):
            raise ValueError("two runs of `deviations` overlap. Give each year to one")
        return self

    @property
    def deviation_runs(self) -> dict[int, DeviationYears]:
        """Each year that has a deviation, in order, with the run that it belongs to."""
        runs = sorted(self.deviations or [], key=lambda run: run.first)
        return {year: run for run in runs for year in run.values}

    def correction_in(self, year: int) -> float:
        """The share of half the variance that is taken off a year's log recruitment."""
        if self.deviations is not None:
            run = self.deviation_runs.get(year)
            if run is None or not run.bias_corrected:
                return 0.0
        if self.bias_ramp is None:
            return self.bias_correction
        start, full, last_full, end = self.bias_ramp
        if year <= start or (year >= end and year > last_full):
            return 0.0
        if year < full:
            return self.bias_correction * (year - start) / (full - start)
        if year > last_full:
            return self.bias_correction * (end - year) / (end - last_full)
        return self.bias_correction

    @property
    def correction_ahead(self) -> float:
        """That of a year still to come.

        A ramp corrects for how far the data have moved each deviation, so that the curve is the
        mean. A deviation that is drawn moves all the way.
        """
        return 1.0 if self.bias_ramp else self.bias_correction

    @property
    def level(self) -> str:
        """The name of the parameter that sets the curve's height."""
        return RECRUITMENT_FORMS[self.form].level
