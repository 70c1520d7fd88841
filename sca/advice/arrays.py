"""A checked scenario as the arrays that the equations take."""

from typing import Any, NamedTuple

import numpy as np

from sca.advice.checks import open_years
from sca.advice.recruitment import fit_curve, pairs, year_weights
from sca.advice.scenarios import CURVES, Conditions, Recruitment
from sca.advice.timeline import InForce
from sca.dynamics import harvest
from sca.dynamics.projection import Luck, Past, Sources
from sca.dynamics.stock_recruit import Curve
from sca.inputs.model import Model
from sca.inputs.settings import Bins, Span, Stock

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


def mean_weights(stock: Stock, span: Span | None) -> np.ndarray:
    """Each fitted year's part in the mean over a span, or else the last year alone."""
    chosen = np.isin(stock.years.values, span.values if span else [stock.years.last])
    return chosen / chosen.sum()


def kept_share(bins: Bins | None, gear: dict[str, Any]) -> np.ndarray:
    """A limit that falls inside a bin divides it in proportion."""
    if bins is None:
        return np.ones(1)
    ends = np.array([[gear.get("min_length", 0.0)], [gear.get("max_length", np.inf)]])
    below_min, below_max = np.clip((ends - bins.edges) / bins.width, 0.0, 1.0)
    inside = below_max - below_min
    return 1 - inside if gear.get("slot") == "release" else inside


def _year_policy(now: InForce, model: Model, max_f: float) -> harvest.Policy:
    settings, names = model.settings, list(model.settings.fisheries)
    controls = [now.own.get(name, now.overall) for name in names]
    pairs = [(KINDS[control.kind], control.value(now.year)) for control in controls]
    if now.joint:
        shares = now.shares or ({names[0]: 1.0} if len(names) == 1 else None)
        pairs = [
            (harvest.MULTIPLIER, 0.0) if name in now.own
            else (harvest.F, shares.get(name, 0.0)) if shares
            else (harvest.MULTIPLIER, 1.0)
            for name in names
        ]  # fmt: skip
    gears = [now.gear.get(name, {}) for name in names]
    measures = [c.quota_in or settings.measure(n) for c, n in zip(controls, names, strict=True)]
    return harvest.Policy(
        control=[kind for kind, _ in pairs],
        value=[value for _, value in pairs],
        joint=KINDS[now.overall.kind] if now.joint else -1,
        target=now.overall.value(now.year),
        spr=(now.spr_percent or settings.reference_points.spr_percent[0]) / 100,
        quota_in_biomass=[measure == "biomass" for measure in measures],
        kept=[kept_share(settings.stock.lengths, gear) for gear in gears],
        release_mortality=[gear.get("release_mortality", 0.0) for gear in gears],
        ssb_limit=now.rule.ssb_limit if now.rule else 0.0,
        ssb_trigger=now.rule.ssb_trigger if now.rule else 0.0,
        max_f=max_f,
    )


def policy(years: list[InForce], model: Model, conditions: Conditions) -> harvest.Policy:
    rows = [_year_policy(now, model, conditions.max_f) for now in years]
    return harvest.Policy(*(np.array(column) for column in zip(*rows, strict=True)))


def _catchabilities(model: Model, fishery: str) -> dict[int, int]:
    """Positions in the parameter vector by year. A constant one has year 0."""
    own = enumerate(parameter.key for parameter in model._parameters)
    return {key.year or 0: i for i, key in own if key.name == f"{fishery}.catchability"} or {0: 0}


def _latest(known: Any, year: int) -> int:
    """The last of the known years up to this one, or else the first after it."""
    return max((y for y in known if y <= year), default=min(known, default=year))


def sources(years: list[InForce], model: Model, conditions: Conditions) -> Sources:
    stock, opened = model.settings.stock, open_years(model)
    first, last = stock.years.first, stock.years.last
    calendar = np.array([now.year for now in years])
    fitted, future = np.minimum(calendar, last), calendar > last
    selectivity = [
        [
            now.gear.get(name, {}).get("selectivity_year", _latest(opened[name], year))
            for name in opened
        ]
        for now, year in zip(years, fitted, strict=True)
    ]
    positions = [_catchabilities(model, name) for name in opened]
    itself = fitted[:, None] == np.array(stock.years.values)
    return Sources(
        biology=np.where(future[:, None], mean_weights(stock, conditions.biology_years), itself),
        fishing=fitted - first,
        selectivity=np.array(selectivity) - first,
        catchability=np.array([[own[_latest(own, y)] for own in positions] for y in fitted]),
        on_curve=future & (conditions.recruitment.method in CURVES),
    )


def recruitment(
    own: Recruitment, stock: Stock, calendar: np.ndarray, past: Past, noise: Noise
) -> tuple[np.ndarray, Curve]:
    """Recruits by row and year, or the factor on the curve in the years that follow one."""
    rows = len(past.ssb)
    chosen = past.recruitment[:, np.array((own.years or stock.years).values) - stock.years.first]
    curve = Curve(np.ones(rows), np.ones(rows), np.zeros(rows))
    if own.method == "resample":
        picks = (noise.draw("recruitment", kind="random") * chosen.shape[1]).astype(int)
        drawn = np.take_along_axis(chosen, picks, axis=1)
    else:
        if own.method in CURVES:
            ssb, recruits = pairs(stock, own.years, past)
            weights = year_weights(noise.stream("bootstrap"), ssb.shape, noise.at_mode)
            centre, (curve, sd) = np.ones(rows), fit_curve(own.method, ssb, recruits, weights)
        else:
            centre = np.full(rows, own.median) if own.median else np.exp(np.log(chosen).mean(1))
            sd = np.log(chosen).std(1, ddof=min(1, chosen.shape[1] - 1))
        errors, rho = noise.draw("recruitment"), own.autocorrelation
        for t in range(1, noise.years):
            errors[:, t] = rho * errors[:, t - 1] + np.sqrt(1 - rho**2) * errors[:, t]
        drawn = centre[:, None] * np.exp((sd[:, None] if own.sd is None else own.sd) * errors)
    fitted = calendar <= stock.years.last
    drawn[:, fitted] = past.recruitment[:, calendar[fitted] - stock.years.first]
    if own.failure:
        drawn[:, np.isin(calendar, own.failure.years.values)] *= own.failure.share
    return drawn, curve


def luck(
    years: list[InForce], model: Model, conditions: Conditions, recruits: np.ndarray, noise: Noise
) -> Luck:
    settings, last = model.settings, model.settings.stock.years.last
    calendar = np.array([now.year for now in years])

    def walk(name: str, sd: Any, since: list[int]) -> np.ndarray:
        """A walk last estimated g years before the fit's end has g more steps to make up."""
        steps = (calendar > last)[:, None] + np.outer(calendar == last + 1, last - np.array(since))
        return np.exp(np.cumsum(noise.draw(name, len(since)) * sd * np.sqrt(steps), axis=1))

    walking = settings.growth if conditions.growth == "walk" else None
    sds = walking.walk_sd.model_dump() if walking else {}
    by_sex = [last] * len(settings.stock.sexes)
    q_sd = np.array([fishery.catchability.walk_sd for fishery in settings.fisheries.values()])
    q_since = [max(_catchabilities(model, name)) for name in settings.fisheries]
    assessment_sd = [now.rule.assessment_sd if now.rule else 0.0 for now in years]
    implementation_sd = [now.implementation_sd for now in years]
    return Luck(
        recruitment=recruits,
        recruit_length=walk("recruit_length", sds.get("recruit_length", 0.0), [last])[..., 0],
        linf=walk("linf", sds.get("linf", 0.0), by_sex)[..., None],
        k=walk("k", sds.get("k", 0.0), by_sex)[..., None],
        catchability=walk("catchability", q_sd * (conditions.catchability == "walk"), q_since),
        assessment=np.exp(noise.draw("assessment") * assessment_sd),
        implementation=np.exp(noise.draw("implementation") * implementation_sd),
    )
