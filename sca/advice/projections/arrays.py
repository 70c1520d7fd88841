"""A checked scenario as the arrays that the equations take."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sca.advice.draws import column, fitted_sd, recruitment_sd
from sca.advice.projections.covariates import covariate_path
from sca.advice.recruitment import fit_curve, pairs, year_weights
from sca.advice.scenarios.checks import release_mortalities
from sca.advice.scenarios.keys import CURVES, Conditions, Recruitment
from sca.advice.scenarios.timeline import InForce
from sca.advice.years import mean_weights, open_years
from sca.dynamics import harvest
from sca.dynamics.projection import Luck, Past, Sources
from sca.forms.recruitment import Curve
from sca.inputs.checks.advice import Gaps
from sca.inputs.model import Model
from sca.inputs.parameters.parameter import latest_year
from sca.inputs.settings import Bins, Settings
from sca.inputs.sources import Source

KINDS = {
    "f_multiplier": harvest.MULTIPLIER,
    "effort": harvest.EFFORT,
    "f": harvest.F,
    "quota": harvest.QUOTA,
    "apical_f": harvest.APICAL_F,
    "apical_m": harvest.APICAL_M,
    "f_spr_multiplier": harvest.SPR,
}
STREAMS = ("bootstrap", *Luck._fields)


class Noise(NamedTuple):
    """Random numbers that depend on the seed and their purpose alone, never on the scenario."""

    seed: int
    draws: int
    years: int
    at_mode: int  # 0, or `draws`: the mode's rows meet the same luck as the rest

    def stream(self, name: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, STREAMS.index(name)])

    def draw(self, name: str, *shape: int, kind: str = "standard_normal") -> np.ndarray:
        """By row and year. Drawn year by year, so that a longer projection begins the same."""
        numbers = getattr(self.stream(name), kind)((self.years, self.draws, *shape)).swapaxes(0, 1)
        return np.concatenate([numbers[: self.at_mode], numbers])


def kept_share(bins: Bins | None, gear: dict[str, Any]) -> np.ndarray:
    """A limit that falls inside a bin divides it in proportion."""
    if bins is None:
        return np.ones(1)
    ends = np.array([[gear.get("min_length", 0.0)], [gear.get("max_length", np.inf)]])
    below_min, below_max = np.clip((ends - bins.edges) / bins.width, 0.0, 1.0)
    inside = below_max - below_min
    return 1 - inside if gear.get("slot") == "release" else inside


def _control_of(name: str, now: InForce, fisheries: list[str]) -> tuple[int, float]:
    """A fishery's kind of control and its value. Under a joint target, its part before scaling."""
    if not now.joint:
        control = now.own.get(name, now.overall)
        return KINDS[control.kind], control.value(now.year)
    if name in now.own:  # beside a joint target, that can only be a closure
        return harvest.MULTIPLIER, 0.0
    if not now.shares and len(fisheries) > 1:
        return harvest.MULTIPLIER, 1.0
    shares = now.shares or {name: 1.0}
    # A fishery that has the whole target needs no part in fbar to divide it by.
    alone = np.count_nonzero(list(shares.values())) == 1
    return (harvest.ALONE if alone else harvest.F), shares.get(name, 0.0)


def _year_policy(now: InForce, model: Model, max_f: float) -> harvest.Policy:
    settings, names = model.settings, list(model.settings.fisheries)
    controls = [now.own.get(name, now.overall) for name in names]
    kinds, amounts = zip(*(_control_of(name, now, names) for name in names), strict=True)
    stated = release_mortalities(settings)
    gears = [{"release_mortality": stated.get(n, 0.0)} | now.gear.get(n, {}) for n in names]
    measures = [c.quota_in or settings.measure(n) for c, n in zip(controls, names, strict=True)]
    return harvest.Policy(
        control=kinds,
        value=amounts,
        joint=KINDS[now.overall.kind] if now.joint else -1,
        target=now.overall.value(now.year),
        spr=(now.spr_percent or settings.reference_points.spr_percent[0]) / 100,
        quota_in_biomass=[measure == "biomass" for measure in measures],
        kept=[kept_share(settings.stock.lengths, gear) for gear in gears],
        release_mortality=[gear["release_mortality"] for gear in gears],
        ssb_limit=now.rule.ssb_limit if now.rule else 0.0,
        ssb_trigger=now.rule.ssb_trigger if now.rule else 0.0,
        max_f=max_f,
    )


def policy(years: list[InForce], model: Model, conditions: Conditions) -> harvest.Policy:
    rows = [_year_policy(now, model, conditions.max_f) for now in years]
    return harvest.Policy(*(np.array(column) for column in zip(*rows, strict=True)))


def _catchabilities(model: Model, fishery: str) -> dict[int, int]:
    """Positions in the parameter vector by year. A constant one has year 0."""
    own = enumerate(parameter.key for parameter in model.spec.parameters)
    return {key.year or 0: i for i, key in own if key.name == f"{fishery}.catchability"} or {0: 0}


def sources(years: list[InForce], model: Model, conditions: Conditions) -> Sources:
    stock, opened = model.settings.stock, open_years(model)
    first, last = stock.years.first, stock.years.last
    calendar = np.array([now.year for now in years])
    fitted, future = np.minimum(calendar, last), calendar > last
    present = list(Gaps.of(model).status_quo().values())
    fishing = np.where(future[:, None], present, fitted[:, None])
    selectivity = np.zeros_like(fishing)
    for t, now in enumerate(years):
        for i, name in enumerate(opened):
            last_open = latest_year(opened[name], fishing[t, i])
            selectivity[t, i] = now.gear.get(name, {}).get("selectivity_year", last_open)
    positions = [_catchabilities(model, name) for name in opened]
    itself = fitted[:, None] == np.array(stock.years.values)
    return Sources(
        biology=np.where(future[:, None], mean_weights(stock, conditions.biology_years), itself),
        fishing=fishing - first,
        selectivity=selectivity - first,
        catchability=np.array([[own[latest_year(own, y)] for own in positions] for y in fitted]),
        on_curve=future & (conditions.recruitment.method in ("model", *CURVES)),
    )


def spawned(settings: Settings, past: Past, start: int) -> np.ndarray:
    """By row, the SSB of the years whose young recruit from the fit's year number `start` on."""
    lag = settings.recruitment_lag
    if not settings.recruitment or settings.recruitment.form == "mean":
        lag = max(lag, 1)  # no curve then runs without a lag, which needs a slower program
    known = np.column_stack([past.earlier_ssb, past.ssb])
    return known[:, np.maximum(np.arange(start - lag, start) + 1, 0)]


def _about_own_curve(
    own: Recruitment, model: Model, values: np.ndarray, calendar: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The median over the curve, by row and year, and each row's SD."""
    curve = model.settings.recruitment
    assert curve
    sd = recruitment_sd(model, values) if own.sd is None else np.full(len(values), own.sd)
    shift = -curve.bias_correction * sd[:, None] ** 2 / 2
    if curve.covariate:
        path = covariate_path(model, own, calendar)
        shift = shift + np.outer(column(model, values, "covariate_effect"), path.values - path.mean)
    with np.errstate(over="ignore"):  # refused once the stock has overflowed too
        return np.exp(shift), sd


def recruitment(
    own: Recruitment,
    model: Model,
    values: np.ndarray,
    calendar: np.ndarray,
    past: Past,
    noise: Noise,
) -> tuple[np.ndarray, Curve]:
    """Recruits by row and year, or the factor on the curve in the years that follow one."""
    rows, stock = len(values), model.settings.stock
    chosen = past.recruitment[:, np.array((own.years or stock.years).values) - stock.years.first]
    curve = Curve(np.ones(rows), np.ones(rows), np.zeros(rows))
    if own.method == "resample":
        picks = (noise.draw("recruitment", kind="random") * chosen.shape[1]).astype(int)
        drawn = np.take_along_axis(chosen, picks, axis=1)
    else:
        if own.method == "model":
            assert past.curve
            curve = past.curve
            centre, sd = _about_own_curve(own, model, values, calendar)
        elif own.method in CURVES:
            ssb, recruits = pairs(model.settings, own.years, past)
            weights = year_weights(noise.stream("bootstrap"), ssb.shape, noise.at_mode)
            curve, sd = fit_curve(own.method, ssb, recruits, weights)
            centre = np.ones(1)
        else:
            logs = np.log(chosen)
            centre = np.array([own.median]) if own.median else np.exp(logs.mean(1, keepdims=True))
            sd = logs.std(1, ddof=min(1, chosen.shape[1] - 1))
        errors, rho = noise.draw("recruitment"), own.autocorrelation
        for t in range(1, noise.years):
            errors[:, t] = rho * errors[:, t - 1] + np.sqrt(1 - rho**2) * errors[:, t]
        drawn = centre * np.exp((sd[:, None] if own.sd is None else own.sd) * errors)
    fitted = calendar <= stock.years.last
    drawn[:, fitted] = past.recruitment[:, calendar[fitted] - stock.years.first]
    if own.failure:
        drawn[:, np.isin(calendar, own.failure.years.values)] *= own.failure.share
    return drawn, curve


def luck(
    years: list[InForce],
    model: Model,
    values: np.ndarray,
    conditions: Conditions,
    recruits: np.ndarray,
    noise: Noise,
) -> Luck:
    settings, last = model.settings, model.settings.stock.years.last
    calendar = np.array([now.year for now in years])
    # The last year of each walk. One that the model file fixes throughout takes no step.
    walks = [(Source("walk", p.key.name, p.key.sex or "both"), p) for p in model.spec.parameters]
    moving = {source for source, p in walks if p.walk_sd and not p.fixed}
    ends = {source: p for source, p in walks if source in moving}

    def walk(stream: str, goes_on: str, sources: list[Source]) -> np.ndarray:
        """A walk last estimated g years before the fit's end has g more steps to make up."""
        sd, gap = np.zeros((len(values), 1, len(sources))), np.zeros(len(sources))
        for i, source in enumerate(sources):
            if goes_on == "walk" and (end := ends.get(source)):
                sd[:, 0, i] = fitted_sd(model, values, source, end.walk_sd)
                gap[i] = last - (end.key.year or 0)
        steps = (calendar > last)[:, None] + np.outer(calendar == last + 1, gap)
        return np.exp(np.cumsum(noise.draw(stream, len(sources)) * sd * np.sqrt(steps), axis=1))

    def growth(name: str, sexes: Sequence[str] = settings.stock.sexes) -> np.ndarray:
        return walk(name, conditions.growth, [Source("walk", name, sex) for sex in sexes])

    fisheries = [Source("walk", f"{name}.catchability", "both") for name in settings.fisheries]
    assessment_sd = [now.rule.assessment_sd if now.rule else 0.0 for now in years]
    implementation_sd = [now.implementation_sd for now in years]
    return Luck(
        recruitment=recruits,
        recruit_length=growth("recruit_length", ["both"])[..., 0],
        linf=growth("linf")[..., None],
        k=growth("k")[..., None],
        catchability=walk("catchability", conditions.catchability, fisheries),
        assessment=np.exp(noise.draw("assessment") * assessment_sd),
        implementation=np.exp(noise.draw("implementation") * implementation_sd),
    )
