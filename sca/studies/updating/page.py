"""`bridge.html`."""

from collections.abc import Mapping, Sequence
from functools import partial

import pandas as pd

from sca.pages.failures import optional
from sca.pages.page import Page
from sca.pages.text import interval
from sca.results import Fit
from sca.studies.runs import CONVERGED
from sca.studies.updating import figures, wording
from sca.studies.updating.carried import options_as_advice
from sca.studies.updating.drafts import NEW_YEAR
from sca.studies.updating.effects import LAST_YEAR, SAME_YEAR, Fitted
from sca.studies.updating.history import history_notes, in_latest_units

ROUNDING = "Changes are computed before the estimates are rounded."
PERCENTS = (
    "Percents are of the earlier fit's estimate, so the steps add up to the whole change. "
    "Chances change by percentage points."
)


def build_page(fit: Fit, fits: Sequence[Fitted], tables: Mapping[str, pd.DataFrame]) -> Page:
    old, new, bridge = fits[0].settings, fits[-1].settings, tables["bridge"]
    before, after = old.stock.years.last, new.stock.years.last
    simulated = new.is_simulated or old.is_simulated
    page = Page(f"What changed: {new.title}", note=new.note, simulated=simulated)
    for warning in wording.warnings(fits):
        page.flag(warning)
    page.text(f"The earlier fit has data to {before}, and the new fit to {after}.")
    for sentence in wording.headline(fits, bridge):
        page.text(sentence)
    page.table(wording.side_by_side(bridge), "The two fits, with 95% intervals.")
    for lead, own in (("The earlier fit", fits[0]), ("The new fit", fits[-1])):
        if own.doubts:
            page.flag(f"{lead}: {' '.join(own.doubts)}")
    page.aside(f"{wording.limits(fits)} {wording.methods(fits)} {ROUNDING}")

    page.section(f"Like for like, in {before}")
    page.text(
        f"Each step makes one more change, and is asked about the same year, {before}. The size of "
        "a step depends somewhat on those that came before it."
    )
    _view(page, bridge, SAME_YEAR, f"in {before}")
    if after > before:
        first = next(step for step, own in enumerate(fits) if own.step.kind == NEW_YEAR)
        page.section(f"From {before} to {after}")
        page.text(
            f"Here each step is asked about its own last year. That is {after} from step {first} "
            f"on, so step {first} also holds the stock's own change since {before}."
        )
        _view(page, bridge, LAST_YEAR, "in the last year")

    page.section("What each step is")
    page.points([_step_in_full(step, fits) for step in range(1, len(fits))])
    _past_assessments(page, tables["history"])
    if len(tables["past_advice"]):
        _past_advice(page, tables["past_advice"], fit)
    return page


def _view(page: Page, bridge: pd.DataFrame, view: str, when: str) -> None:
    for quantity in ("ssb", "fbar"):
        page.figure(
            partial(figures.draw_steps, bridge, quantity, view),
            f"What each step did to {wording.LABELS[quantity]} {when}. The two fits have their "
            "95% intervals.",
        )
    names = list(bridge["quantity"].unique())
    page.table(wording.effects(bridge, view, names), f"What each step did {when}. {PERCENTS}")
    rows = bridge[(bridge["view"] == view) & (bridge["quantity"] == "ssb")].iloc[1:-1]
    for note, own in rows[rows["note"] != ""].groupby("note", sort=False):
        word = "steps" if len(own) > 1 else "step"
        page.aside(f"After {word} {', '.join(map(str, own['step']))}: {note}")


def _step_in_full(step: int, fits: Sequence[Fitted]) -> tuple[str, str]:
    own = fits[step]
    words = own.step.detail
    if own.record.status != CONVERGED:
        words += f" Its fit ended as '{own.record.status}'. {own.record.message}"
    return f"{step}. {own.step.name}.", words


def _past_assessments(page: Page, history: pd.DataFrame) -> None:
    page.section("Past assessments")
    page.figure(partial(figures.draw_history, history), figures.HISTORY_CAPTION)
    for note in history_notes(history):
        page.aside(note)
    table = in_latest_units(history)
    latest = table[table["assessment"] == table["assessment"].max()]
    final = table[table["year"] == table["assessment"]]
    shown: dict[int, dict[str, object]] = {}
    for quantity in ("ssb", "fbar"):
        name = wording.LABELS[quantity]
        today = latest[latest["quantity"] == quantity].set_index("year")
        for _, row in final[final["quantity"] == quantity].iterrows():
            year, unit = row["year"], row["unit"] if quantity == "ssb" else ""
            line = shown.setdefault(year, {"Last year": year})
            line[f"{name} then"] = interval(row, unit)
            if year in today.index:
                line[f"{name} now"] = interval(today.loc[year], unit)
    caption = "What each assessment said of its last year, and what the new fit says of that year."
    page.table(pd.DataFrame(shown.values()), caption)


def _past_advice(page: Page, advice: pd.DataFrame, fit: Fit) -> None:
    page.section("Past advice")
    catches = advice[advice["quantity"] == "catch"]
    rows, doubts = catches if len(catches) else advice, []
    with optional("The new fit's catch options", page.flag):
        options = fit.catch_options()
        today = options_as_advice(options).assign(source="the new fit")
        rows, doubts = pd.concat([today, rows]), options.attrs["warnings"]
    rows = rows.dropna(subset="estimate")
    rows = rows.sort_values("year", ascending=False, kind="stable")
    table = rows[["year", "source", "stock", "scenario", "party", "quantity"]]
    table = table.loc[:, (table != "").any()].rename(columns=str.capitalize)
    table["Amount"] = [interval(row, row["unit"]) for _, row in rows.iterrows()]
    page.table(
        table,
        "Advice and catch options as they were given, by the year that they were for. The new "
        "fit's are the standard options of its report, and are not advice.",
    )
    for doubt in doubts:
        page.aside(doubt)
