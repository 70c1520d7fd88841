"""Which fish each gear takes, and which of them a fishery keeps."""

from collections.abc import Callable
from functools import cache, partial

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from sca.inputs.settings import Settings
from sca.pages import charts
from sca.pages.scales import reach
from sca.pages.style import COLOURS, band
from sca.pages.text import listed
from sca.report.evidence import Evidence
from sca.report.exhibit import Exhibit, joined
from sca.report.names import age_label, size_label, source_name
from sca.report.stock.curve_tables import by_period, by_year, periods

NAMES = {"selectivity": "Selectivity", "retention": "Retention (share kept)"}
NAMES |= {"release_mortality": "Share of released fish that die"}
NAMES |= {"f-at-age": "F per year", "catchability-at-age": "Catchability"}  # not scaled to 1
FOLLOWED_SIZES = 5
NAME_HEIGHT = 0.085  # of a panel


def _of_both_curves(evidence: Evidence) -> pd.DataFrame:
    """In each gear's last year with fishing or data."""
    from sca.posterior.batches import over_draws
    from sca.report.stock.both_curves import selectivity_at_age

    settings, stock = evidence.settings, evidence.stock
    if not settings.has_second_curves:
        return pd.DataFrame()
    active = map(evidence.fit.model.spec.guesses.active_years, settings.fleets)
    last = np.array([max(years, default=stock.years.last) for years in active])
    chosen = (last - stock.years.first,)
    draws = over_draws(selectivity_at_age, evidence.design, evidence.values, shared=chosen)
    axes = {"sex": stock.sexes, "age": stock.ages.values}
    return joined(
        [
            evidence.table(draws[:, f], fleet=[name], year=[last[f]], **axes)
            for f, (name, fleet) in enumerate(settings.fleets.items())
            if getattr(fleet, "age_selectivity", None)
        ]
    )


def _draw_both_curves(table: pd.DataFrame, settings: Settings) -> Figure:
    titled = table.assign(panel=table["fleet"] + ", " + table["year"].astype(str))
    return charts.lines(titled, "Selectivity", x="age", x_label="Age", panel="panel", series="sex")


def _titled(table: pd.DataFrame, settings: Settings, what: str) -> pd.DataFrame:
    """Retention is its fishery's, though it bears the name of the discards."""
    fate = "Kept" if what == "retention" else "Released"
    owners = {name: f"{fate} by {own.fishery}" for name, own in settings.discards.items()}
    title = table["fleet"].map(lambda fleet: owners.get(fleet, fleet))
    second = table.get("curve", "") == pd.Series("age_selectivity", table.index)
    mixed = table.groupby(["fleet", second])["over"].transform("nunique") > 1
    title = title.mask(mixed, title + ", by " + table["over"])
    return table.assign(panel=title.mask(second, title + ", age curve"), second=second)


def _draw(table: pd.DataFrame, settings: Settings, what: str) -> Figure:
    table = _titled(table, settings, what)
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
    def lender(fleet: str, year: int, second: bool) -> str:
        curve = settings.curves_in(fleet, year)[second or what == "release_mortality"]
        return "" if curve in settings.all_curves(fleet) else f", as {curve.name}"

    table = _titled(table, settings, what)
    table["panel"] += list(map(cache(lender), table["fleet"], table["year"], table["second"]))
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
    shown = list(periods(settings, what))

    def those(key: str) -> list[str]:
        return list(dict.fromkeys(p.fleet for p in shown if getattr(p.curve.selectivity, key)))

    if what == "retention":
        said = ["Retention: the share of the fish caught that a fishery keeps."]
    elif what == "release_mortality":
        said = ["Release mortality, where it is a curve: the share of released fish that die."]
    else:
        said = ["Selectivity of each fleet. Curves are not rescaled, so a dome may peak below 1."]
        if scaled := those("is_rescaled"):
            said = [f"Selectivity of each fleet. It is rescaled only for {listed(scaled)}."]
        if settings.has_second_curves:
            said.append("An age curve multiplies its fleet's other curve, if that is shown.")
        if settings.discards:
            said.append("A fishery's is of all the fish that it catches, whether kept or released.")
        said += [
            f"{name} sees only ages {own.ages.first}-{age_label(settings, own.ages.last)}."
            for name, own in (settings.fisheries | settings.surveys).items()
            if own.ages and any(period.fleet == name for period in shown)
        ]
        if apart := [name for name, own in settings.fleets.items() if own.selectivity.absolute]:
            said.append(f"F or catchability at age is shown in its place for {listed(apart)}.")
    if by_length := those("mean_length"):
        said.append(f"For {listed(by_length)} it is read at each age's mean length.")
    return " ".join(said)


def _exhibits(what: str) -> list[Exhibit]:
    caption = partial(_caption, what=what)
    return [
        Exhibit(what, partial(by_period, what=what), partial(_draw, what=what), caption),
        Exhibit(
            f"{what}_by_year",
            partial(by_year, what=what),
            partial(_draw_by_year, what=what),
            f"{what.capitalize().replace('_', ' ')} that changes from year to year, in the years "
            "with fishing or data: each year's curve (left), and its course at up to "
            f"{FOLLOWED_SIZES} of the ages or lengths where it moves (right).",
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
    table, draw = (by_year, _draw_by_year) if name.endswith("by_year") else (by_period, _draw)
    return Exhibit(name, partial(table, what=what), partial(draw, what=what), caption)


BY_YEAR = f"each year's curve (left), and its course at up to {FOLLOWED_SIZES} ages (right)."
EXHIBITS = [
    _absolute(
        "fishery_f_by_year",
        "f-at-age",
        f"F of each fishery in which it walks at each age, before any fish are released: {BY_YEAR}",
    ),
    *_exhibits("selectivity"),
    Exhibit(
        "selectivity_at_age",
        _of_both_curves,
        _draw_both_curves,
        "The product of the two curves of each gear that has an age curve, in its last year with "
        "fishing or data. A curve by length is averaged over the lengths of each age.",
    ),
    *_exhibits("retention"),
    *_exhibits("release_mortality"),
    _absolute("catchability_at_age", "catchability-at-age", _catchability_caption),
    _absolute(
        "catchability_at_age_by_year",
        "catchability-at-age",
        f"Catchability at age that changes from year to year: {BY_YEAR}",
    ),
]
