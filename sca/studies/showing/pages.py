"""A study's page."""

from functools import partial

from sca.pages.page import Page
from sca.studies.results import Results, Tables
from sca.studies.runs import BASELINE, CONVERGED
from sca.studies.showing import figures, findings

ESTIMATES = {
    "map": "modes",
    "laplace": "modes, with the random effects integrated out by Laplace's method",
    "nuts": "posterior medians, by NUTS",
}
SERIES = "Each run's estimates, over the first's 95% interval. A dotted line did not converge."


def build_page(results: Results, tables: Tables) -> Page:
    manifest = results.manifest
    title = f"{findings.TITLES[manifest.kind]}: {manifest.title}"
    page = Page(title, note=manifest.note, simulated=manifest.simulated)
    for warning in findings.warnings(results, tables):
        page.flag(warning)
    page.text(f"{len(results.records)} runs. Estimates are {ESTIMATES[manifest.method]}.")
    if any(record.finished for record in results.records):
        page.section(manifest.details.get("title") or "Results")
        _BODIES[manifest.kind](page, results, tables)

    page.section("Runs")
    runs = results.runs[["number", "run", "status", "message"]]
    if not results.converged:
        page.table(runs[runs["status"] != CONVERGED], "The runs that gave no converged fit.")
    page.table(runs, "Every run.", folded=True)
    page.text(f"Fitted with sca {manifest.version} and seed {manifest.options['seed']}.")
    return page


def _sensitivity(page: Page, results: Results, tables: Tables) -> None:
    table = tables["sensitivity"]
    for quantity in ("ssb", table["quantity"].iloc[-1]):
        page.figure(
            partial(figures.tornado, results, tables, quantity),
            f"Change in {findings.label(quantity)}, the largest first. A raised weight divides a "
            "variance or multiplies a sample size.",
        )
    baseline = findings.labelled(table[table["run"] == BASELINE])
    page.table(
        baseline[["quantity", "year", "estimate", "lower", "upper"]].astype({"year": str}),
        "The baseline, with 95% intervals.",
    )
    page.table(*findings.headline(results, tables))
    if len(moved := table.loc[table["priors_moved"], "run"].unique()):
        page.text(
            "Default priors scale with the data and with M, so they moved too in these runs: "
            f"{'; '.join(moved)}."
        )
    if len(held := table.loc[table["held"] != "", ["run", "held"]].drop_duplicates()):
        page.table(
            held,
            "An estimate would move to undo its factor, so these runs hold it at the baseline's "
            "before the factor is applied.",
        )
    page.figure(partial(figures.trajectories, results, tables), SERIES)
    _each_area(page, results, tables, "Percent change from the baseline in the last year.")


def _each_area(page: Page, results: Results, tables: Tables, caption: str) -> None:
    for area in results.areas:
        page.section(f"Area: {area}")
        page.figure(partial(figures.trajectories, results.in_area(area), tables), SERIES)
        rows = tables[f"{results.manifest.kind}_by_area"]
        rows = rows[(rows["area"] == area) & (rows["run"] != BASELINE)]
        page.table(findings.wide(rows, "change_percent").round(1), caption)


def _retro(page: Page, results: Results, tables: Tables) -> None:
    page.figure(partial(figures.trajectories, results, tables), SERIES)
    page.table(*findings.headline(results, tables))
    caption = "Percent difference from the full fit, in each peel's last year."
    page.table(findings.wide(tables["retro"], "change_percent").round(1), caption)
    _each_area(page, results, tables, caption)
    page.section("Hindcast")
    if tables["hindcast"].empty:
        page.text("No index was observed both before a peel's end and in the year after it.")
        return
    page.figure(
        partial(figures.hindcasts, results, tables),
        "Each index (line), and its prediction by the peel that ends a year earlier (diamond; a "
        "cross did not converge).",
    )
    page.table(
        tables["mase"].round(3),
        "MASE: below 1, the model predicts an index better than its last value does.",
    )


def _profile(page: Page, results: Results, tables: Tables) -> None:
    page.figure(
        partial(figures.profile, results, tables),
        "Each source above its own lowest value. The total crosses the line at 1.92 near the ends "
        "of a 95% interval.",
    )
    page.table(*findings.headline(results, tables))
    page.text("The parameter's own prior is left out. All other priors are the baseline's.")
    if results.manifest.method == "laplace":
        page.text(
            "The total is the marginal objective. Each source is shown at the random effects' "
            "mode, and the laplace line is what integrating those out adds."
        )
    elif (tables["profile"]["term"] == "laplace").any():
        page.text(
            "The laplace line allows for the room that the SDs leave the other parameters, so that "
            "the total is nearly the SDs' marginal."
        )


def _jitter(page: Page, results: Results, tables: Tables) -> None:
    same = (tables["jitter"]["mode"].iloc[1:] == "same").sum()
    page.text(
        f"{same} of {len(results.records) - 1} starts, scattered with an SD of "
        f"{results.manifest.details['sd']:g}, came back to the baseline's mode."
    )
    page.figure(
        partial(figures.jitter, results, tables),
        "Start 0 is the baseline. A cross did not converge.",
    )
    page.table(*findings.headline(results, tables))


def _selftest(page: Page, results: Results, tables: Tables) -> None:
    failed = (results.runs["status"] != CONVERGED).mean()
    page.text(
        f"The data were drawn from {results.manifest.details['origin']}. {failed:.0%} of the "
        "refits gave no converged fit, and are left out below."
    )
    if len(tables["selftest"]):
        page.table(*findings.headline(results, tables))
        page.figure(
            partial(figures.selftest, results, tables),
            "Left: the median error and the middle 90% of errors. Right: the share of 95% "
            "intervals that hold the true value.",
        )


def _reweight(page: Page, results: Results, tables: Tables) -> None:
    rule = "Francis" if results.manifest.details["rule"] == "francis" else "McAllister and Ianelli"
    page.text(
        f"Compositions follow {rule}. An index's SD follows its root mean square residual. Totals "
        "of catch and discards keep their weights."
    )
    if cap := results.manifest.details.get("max_weight"):
        page.text(f"No weight may pass {cap:g}.")
    page.table(*findings.headline(results, tables))
    page.figure(partial(figures.weights, results, tables), "The weight of each source in each fit.")
    page.figure(partial(figures.trajectories, results, tables), SERIES)


_BODIES = {
    "sensitivity": _sensitivity,
    "retro": _retro,
    "profile": _profile,
    "jitter": _jitter,
    "selftest": _selftest,
    "reweight": _reweight,
}
