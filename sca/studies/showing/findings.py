"""What a study found, in the words and the one small table that lead its page and its summary."""

import pandas as pd

from sca.studies.results import Results, Tables
from sca.studies.runs import BASELINE, CONVERGED

TITLES = {
    "sensitivity": "Sensitivity",
    "retro": "Retrospective",
    "profile": "Profile",
    "jitter": "Jitter",
    "selftest": "Self-test",
    "reweight": "Reweighting",
}


def label(quantity: str, sex: str = "both") -> str:
    known = {"ssb": "SSB", "fbar": "F" if sex == "both" else f"F, {sex}"}
    if quantity.startswith("f_over_"):
        return f"F / {label(quantity.removeprefix('f_over_'))}"
    if quantity[1:2].isdigit():
        return f"F{quantity[1:]}%"
    return known.get(quantity, quantity.capitalize())


def labelled(table: pd.DataFrame) -> pd.DataFrame:
    """With one name in place of `quantity` and `sex`."""
    names = [label(*pair) for pair in zip(table["quantity"], table["sex"], strict=True)]
    return table.assign(quantity=pd.Series(names, table.index, dtype=str)).drop(columns="sex")


def wide(table: pd.DataFrame, values: str) -> pd.DataFrame:
    """A row for each run and a column for each quantity, both in their own order."""
    named = labelled(table)
    spread = named.pivot(index="run", columns="quantity", values=values)
    spread = spread[named["quantity"].unique()].rename_axis(columns=None).reset_index()
    return named[["run", "status"]].drop_duplicates().merge(spread, on="run")


def with_areas(tables: Tables, name: str) -> pd.DataFrame:
    """A table's rows for the whole stock, and then those of each area that it has."""
    if (by_area := tables.get(f"{name}_by_area")) is None:
        return tables[name]
    return pd.concat([tables[name].assign(area="all"), by_area], ignore_index=True)[by_area.columns]


def headline(results: Results, tables: Tables) -> tuple[pd.DataFrame, str]:
    """A small table, and its caption, which ends with any notes on how the runs were made."""
    table, caption = _headline(results, tables)
    return table, " ".join([caption, *results.manifest.details.get("notes", [])])


def _headline(results: Results, tables: Tables) -> tuple[pd.DataFrame, str]:
    kind = results.manifest.kind
    table = tables[kind]
    if kind == "sensitivity":
        changes = wide(table[table["run"] != BASELINE], "change_percent").round(1)
        return changes, "Percent change from the baseline in the last year."
    if kind == "retro":
        return labelled(with_areas(tables, "mohns_rho")).round(3), (
            "Mohn's rho over the converged peels, their number, and rho over all that finished."
        )
    objective = "marginal objective" if results.manifest.method == "laplace" else "objective"
    if kind == "profile":
        totals = table.loc[table["term"] == "total", ["value", "status", "change", "ssb"]]
        return totals.round({"change": 2}), (
            f"The rise in the {objective}, and the last year's SSB."
        )
    if kind == "jitter":
        shown = table[["run", "status", "mode", "change", "ssb_change_percent"]]
        return shown.round(3), f"The {objective} and the last year's SSB against the baseline's."
    if kind == "selftest":
        summary = labelled(with_areas(tables, "selftest_summary"))
        shown = summary.drop(columns=["median_bias_percent", "replicates"])
        return shown.round(3), "Bias, and the coverage of 95% intervals, over converged refits."
    last = table[table["iteration"] == table["iteration"].max()]
    return last.drop(columns=["run", "status", "iteration"]).round(3), (
        "The last weights, the mean SD or sample size that they give, and the factor that the "
        "residuals still ask for. A source without one is left as it was, and its note says why."
    )


def warnings(results: Results, tables: Tables) -> list[str]:
    manifest, found = results.manifest, []
    counts = results.runs.loc[results.runs["status"] != CONVERGED, "status"].value_counts()
    if len(counts):
        listed = ", ".join(f"{count} {status}" for status, count in counts.items())
        found.append(f"Of {len(results.records)} runs: {listed}. Do not rely on their numbers.")
    if manifest.members[0].name == BASELINE and results.records[0].status != CONVERGED:
        found.append("The baseline has no converged fit, so no comparison with it is sound.")
    if manifest.kind == "jitter" and "better" in set(tables["jitter"]["mode"]):
        n = (tables["jitter"]["mode"] == "better").sum()
        found.append(f"{n} of the starts ended lower than the baseline: it is not the best mode.")
    if manifest.kind == "profile":
        totals = tables["profile"].query("term == 'total'")
        changes = totals.loc[totals["status"] == CONVERGED, "change"]
        if len(changes) > 1 and (changes.iloc[[0, -1]] == 0).any():
            found.append("The lowest objective is at an end of the range. Widen it, if it can be.")
    if manifest.details.get("joint_sds"):
        found.append(
            "Without default priors this is the joint objective, as in ADMB. It favours too small "
            "an SD, and falls without end as a walk's own SD nears zero. Use --laplace."
        )
    if manifest.kind == "reweight" and not manifest.details["settled"]:
        unsettled = "The weights did not settle. The model has the last that were tried."
        found.append(f"{unsettled} {manifest.details.get('stopped', '')}".strip())
    return found + manifest.details.get("doubts", [])
