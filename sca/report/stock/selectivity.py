"""Which fish each gear takes, and which of them a fishery keeps."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from sca.inputs.ageing import ages_seen
from sca.inputs.parameters.parameter import Key
from sca.inputs.settings import FleetCurve, Settings
from sca.inputs.tables.rows import spans
from sca.pages import charts
from sca.pages.scales import reach
from sca.pages.style import COLOURS, band
from sca.pages.text import listed
from sca.report.evidence import ENDS, Evidence
from sca.report.exhibit import Exhibit, joined
from sca.report.names import age_label, size_label, source_name

NAMES = {"selectivity": "Selectivity", "retention": "Retention (share kept)"}
NAMES |= {"f-at-age": "F per year", "catchability-at-age": "Catchability"}  # not scaled to 1
FOLLOWED_SIZES = 5
NAME_HEIGHT = 0.085  # of a panel
Ends = dict[str, np.ndarray]


class Period(NamedTuple):
    """The years in which a fleet follows one curve, which may be another fleet's."""

    fleet: str
    curve: FleetCurve
    years: list[int]
    name: str


def _periods(settings: Settings, what: str) -> Iterator[Period]:
    fleets = [f for f in settings.fleets if f not in settings.discards]
    if what == "retention":
        fleets = [f for f in settings.fleets if f in settings.discards]
    for fleet in fleets:
        if fleet in settings.surveys and settings.surveys[fleet].index_of:  # it has no gear
            continue
        own = settings.curves(fleet)
        followed: dict[str, tuple[FleetCurve, list[int]]] = {}
        for year in (year for curve in own for year in curve.years):
            curve = settings.curve_in(fleet, year)
            followed.setdefault(curve.key, (curve, []))[1].append(year)
        for curve, years in followed.values():
            years.sort()
            form = curve.selectivity.form
            if (form in NAMES or what not in ("selectivity", "retention")) and form != what:
                continue
            name = "Other years" if curve.name == fleet else spans(years)
            if len(followed) == 1 and not settings.fleets[fleet].blocks:
                name = "All years"
            elif years[-1] - years[0] + 1 == len(years):
                name = f"{years[0]}-{years[-1]}"
            name += "" if curve in own else f", shared with {curve.name}"
            yield Period(fleet, curve, years, name)


def _estimated(evidence: Evidence) -> dict[str, dict[Key, tuple[str, int]]]:
    """Where the posterior has each stated curve: in one place, or one for each year or sex."""
    from sca.posterior.curves import estimated_curves

    found: dict[str, dict[Key, tuple[str, int]]] = defaultdict(dict)
    counts = {"length": 0, "age": 0}
    for kind, curves in estimated_curves(evidence.fit.model.spec).items():
        over = "length" if kind.over_length else "age"
        for curve in curves:
            found[curve.stated.key][curve.key] = f"selectivity_at_{over}", counts[over]
            counts[over] += 1
    return found


def _ends(evidence: Evidence, period: Period, key: Key) -> Ends:
    name, index = evidence.once(_estimated)[period.curve.key][key]
    return evidence.ends(evidence.draws(name)[:, index])


def _keys(evidence: Evidence, period: Period) -> list[Key]:
    """A curve that changes is shown only in years when the fleet fished or had data."""
    keys = list(evidence.once(_estimated).get(period.curve.key, ()))
    if not keys or keys[0].year is None:
        return keys
    active = evidence.fit.model.spec.guesses.active_years(period.fleet)
    return [key for key in keys if key.year in period.years and key.year in active]


def _rows(evidence: Evidence, period: Period, ends: Ends, **labels: object) -> pd.DataFrame:
    settings, stock = evidence.settings, evidence.stock
    bins = stock.lengths if settings.over_length(period.curve.selectivity) else None
    sizes = bins.midpoints if bins else stock.ages.values
    seen = 1.0 if bins else ages_seen(settings)[list(settings.fleets).index(period.fleet)]
    table = pd.DataFrame(
        {"fleet": period.fleet, **labels, "over": "length" if bins else "age", "size": sizes}
        | {end: np.broadcast_to(values * seen, len(sizes)) for end, values in ends.items()}
    )
    if period.curve.selectivity.absolute:
        return table[table["size"].isin(settings.ages_of(period.fleet))]
    return table


def _fixed(evidence: Evidence, period: Period) -> dict[str, Ends]:
    stock, curve, year = evidence.stock, period.curve.selectivity, period.years[-1]
    fleet = list(evidence.settings.fleets).index(period.fleet)
    values = evidence.design.gears.fixed_selectivity[year - stock.years.first, fleet]
    values = values[:, 0] if evidence.settings.over_length(curve) else values[..., 0]
    name = period.name + (f", fixed (as in {year})" if curve.schedule else ", fixed")
    by_sex = len(np.unique(values, axis=0)) > 1
    names = [f"{name}, {sex}" for sex in stock.sexes] if by_sex else [name]
    return {name: dict.fromkeys(ENDS, own) for name, own in zip(names, values, strict=False)}


def _latest(evidence: Evidence, period: Period) -> dict[str, Ends]:
    keys = _keys(evidence, period)
    name = period.name
    if keys and keys[-1].year is not None:
        keys = [key for key in keys if key.year == keys[-1].year]
        name = f"{name} (as in {keys[-1].year})".replace("All years", "By year", 1)
    return {f"{name}, {k.sex}" if k.sex else name: _ends(evidence, period, k) for k in keys}


def _curves(evidence: Evidence, what: str) -> pd.DataFrame:
    parts = []
    for period in _periods(evidence.settings, what):
        read = _fixed if period.curve.selectivity.form == "fixed" else _latest
        for name, ends in read(evidence, period).items():
            parts.append(_rows(evidence, period, ends, years=name))
    return joined(parts)


def _by_year(evidence: Evidence, what: str) -> pd.DataFrame:
    parts = []
    for period in _periods(evidence.settings, what):
        for key in _keys(evidence, period):
            if key.year is not None:
                ends = _ends(evidence, period, key)
                parts.append(_rows(evidence, period, ends, sex=key.sex or "both", year=key.year))
    return joined(parts)


def _titled(table: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Retention is its fishery's, though it bears the name of the discards."""
    owners = {name: f"Kept by {own.fishery}" for name, own in settings.discards.items()}
    title = table["fleet"].map(lambda fleet: owners.get(fleet, fleet))
    mixed = table.groupby("fleet")["over"].transform("nunique") > 1
    return table.assign(panel=title.mask(mixed, title + ", by " + table["over"]))


def _draw(table: pd.DataFrame, settings: Settings, what: str) -> Figure:
    table = _titled(table, settings)
    figure = charts.lines(
        table,
        NAMES[what],
        x="size",
        x_label=lambda part: size_label(part["over"].iloc[0], settings),
        panel="panel",
        series="years",
        own_legends=table["years"].nunique() > len(COLOURS),
        zero=False,
    )
    for ax, (_, part) in zip(figure.axes, charts.groups(table, "panel"), strict=True):
        full = [] if what == "catchability-at-age" else [1]
        reach(ax, "y", [*part["estimate"], *full], part["upper"])
    return figure


def _through_time(ax: Axes, table: pd.DataFrame, settings: Settings) -> None:
    """A few of the sizes at which the curve moves, each named in its colour."""
    moves = table.groupby("size")["estimate"].agg(np.ptp)
    sizes = moves.index[moves >= 0.1 * moves.max()]
    sizes = sizes[charts.evenly(0, len(sizes) - 1, FOLLOWED_SIZES)]
    first, last, named = table["year"].min(), table["year"].max(), -np.inf
    final = table[table["year"] == last].set_index("size")["estimate"]
    above, place = len(sizes), ax.get_xaxis_transform()  # the names still to fit over this one
    for size in final.loc[sizes].sort_values().index:
        own = table[table["size"] == size].set_index("year").reindex(range(first, last + 1))
        colour = COLOURS[sizes.get_loc(size)]
        band(ax, own.index, own["estimate"], own["lower"], own["upper"], colour)
        height = (ax.transData - ax.transAxes).transform((last, final[size]))[1]
        above -= 1
        named = min(max(height, named + NAME_HEIGHT, 0.05), 0.97 - NAME_HEIGHT * above)
        name = f"{size:g} {settings.units.length}"
        if table["over"].iloc[0] == "age":
            name = f"age {age_label(settings, int(size))}"
        x, text = last + 0.02 * (last - first + 1), charts.short(name, 10)
        ax.text(
            x, named, text, transform=place, color=colour, va="center", fontsize=8.5, weight="bold"
        )
    ax.set_xlim(first - 0.3, last + 0.3 * (last - first + 1))
    charts.label(ax, "Year", "")
    ax.set_xticks([year for year in ax.get_xticks() if first <= year <= last])


def _draw_by_year(table: pd.DataFrame, settings: Settings, what: str) -> Figure:
    def lender(fleet: str, year: int) -> str:
        curve = settings.curve_in(fleet, year)
        return "" if curve in settings.curves(fleet) else f", as {curve.name}"

    table = _titled(table, settings)
    table["panel"] += list(map(cache(lender), table["fleet"], table["year"]))
    parts = list(table.groupby(["panel", "sex"], sort=False))
    first, last = table["year"].min(), table["year"].max()

    def colour(year: int) -> tuple:
        return mpl.colormaps["viridis"](0.92 * (last - year) / max(last - first, 1))

    legend = [charts.key(year, color=colour(year)) for year in charts.evenly(first, last, 5)]
    figure, axes = charts.panels(2 * len(parts), left=0.8, legend=legend)
    for left, right, (source, part) in zip(axes[::2], axes[1::2], parts, strict=True):
        curves = {year: own[["size", "estimate"]] for year, own in part.groupby("year")}
        lines = [own.to_numpy(float) for own in curves.values()]
        left.add_collection(LineCollection(lines, colors=list(map(colour, curves)), linewidth=0.8))
        left.autoscale_view()
        x = size_label(part["over"].iloc[0], settings)
        charts.label(left, x, NAMES[what])
        title = charts.short(source_name(*source), 70)  # it spans both panels
        left.set_title(title, loc="left", fontsize=10, y=1.0)
        for ax in (left, right):
            reach(ax, "y", part["estimate"], part["upper"], room=1.08)
        _through_time(right, part, settings)
    return figure


def _caption(settings: Settings, what: str) -> str:
    periods = list(_periods(settings, what))

    def those(key: str) -> list[str]:
        return list(dict.fromkeys(p.fleet for p in periods if getattr(p.curve.selectivity, key)))

    if what == "retention":
        said = ["Retention: the share of the fish caught that a fishery keeps."]
    else:
        said = ["Selectivity of each fleet. Curves are not rescaled, so a dome may peak below 1."]
        if scaled := those("full_at"):
            said = [f"Selectivity of each fleet. It is rescaled only for {listed(scaled)}."]
        if settings.discards:
            said.append("A fishery's is of all the fish that it catches, whether kept or released.")
        said += [
            f"{name} sees only ages {own.ages.first}-{age_label(settings, own.ages.last)}."
            for name, own in (settings.fisheries | settings.surveys).items()
            if own.ages and any(period.fleet == name for period in periods)
        ]
        if apart := [name for name, own in settings.fleets.items() if own.selectivity.absolute]:
            said.append(f"F or catchability at age is shown in its place for {listed(apart)}.")
    if by_length := those("mean_length"):
        said.append(f"For {listed(by_length)} it is read at each age's mean length.")
    return " ".join(said)


def _exhibits(what: str) -> list[Exhibit]:
    caption = partial(_caption, what=what)
    return [
        Exhibit(what, partial(_curves, what=what), partial(_draw, what=what), caption),
        Exhibit(
            f"{what}_by_year",
            partial(_by_year, what=what),
            partial(_draw_by_year, what=what),
            f"{what.capitalize()} that changes from year to year, in the years with fishing or "
            f"data: each year's curve (left), and its course at up to {FOLLOWED_SIZES} of the ages "
            "or lengths where it moves (right).",
        ),
    ]


def _catchability_caption(settings: Settings) -> str:
    said = "Catchability at age: the index for each fish in the stock. It is not scaled to 1."
    surveys = {x: own for x, own in settings.surveys.items() if own.selectivity.absolute}
    if powered := [
        x for x, own in surveys.items() if own.catchability.power_groups or own.catchability.power
    ]:
        said += f" For {listed(powered)} it multiplies a power of the numbers, where there is one."
    if moved := [
        x for x in surveys if x in settings.random_effects.catchability | settings.covariate_effects
    ]:
        said += f" For {listed(moved)} it leaves out each year's factor on every age."
    return said


def _absolute(name: str, what: str, caption: str | Callable[[Settings], str]) -> Exhibit:
    table, draw = (_by_year, _draw_by_year) if name.endswith("by_year") else (_curves, _draw)
    return Exhibit(name, partial(table, what=what), partial(draw, what=what), caption)


BY_YEAR = f"each year's curve (left), and its course at up to {FOLLOWED_SIZES} ages (right)."
EXHIBITS = [
    _absolute(
        "fishery_f_by_year",
        "f-at-age",
        f"F of each fishery in which it walks at each age, before any fish are released: {BY_YEAR}",
    ),
    *_exhibits("selectivity"),
    *_exhibits("retention"),
    _absolute("catchability_at_age", "catchability-at-age", _catchability_caption),
    _absolute(
        "catchability_at_age_by_year",
        "catchability-at-age",
        f"Catchability at age that changes from year to year: {BY_YEAR}",
    ),
]
