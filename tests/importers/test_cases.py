"""Other people's ASAP and Lowestoft files, read in place. Expected values come from the files and
their peers. With -s, the fits print the manual's comparisons."""

from types import SimpleNamespace as Space

import numpy as np
import pandas as pd
import pytest
import stocks

import sca

HADDOCK, SIMPLE, COD = "asap-gb-haddock", "asap-simple", "lowestoft-north-sea-cod"
# Program, first and last year, ages, fisheries, surveys.
CASES = {
    HADDOCK: ("asap", 1931, 2018, 9, 1, 4),
    SIMPLE: ("asap", 1986, 2005, 10, 1, 2),
    "wham-snema-yellowtail": ("asap", 1973, 2016, 6, 1, 2),
    COD: ("lowestoft", 1963, 2015, 6, 1, 2),
}
SAME_OBJECTIVE = 0.001  # percent of SSB, as the README says
# The largest and the median difference in SSB, in percent: those of docs/evidence/comparisons.md,
# rounded up at the mode, and with 1.5 points more for a sampler's noise.
DIFFERENCES = {
    (HADDOCK, "map"): (7.4, 1.9),
    (HADDOCK, "nuts"): (5.4, 3.2),
    (SIMPLE, "map"): (3.5, 2.4),
    (SIMPLE, "nuts"): (2.9, 2.2),
    (COD, "map"): (25.5, 11.5),
    (COD, "nuts"): (25.5, 10.4),
}
SIZES = ("first_year", "last_year", "n_ages", "n_fisheries", "n_surveys")


def catch_by_comments(program, folder, n_years):
    """Found from the files' comments, which the importers never look at."""
    if program == "lowestoft":
        return np.loadtxt(folder / "cn.dat", skiprows=5).sum()
    (path,) = [p for p in folder.iterdir() if p.suffix.lower() == ".dat"]
    lines = path.read_text().lower().splitlines()
    start = next(i for i, line in enumerate(lines) if "catch data" in line)
    rows = [line.split("#")[0].split() for line in lines[start:] if line.split("#")[0].strip()]
    return sum(float(row[-1]) for row in rows[:n_years])


@pytest.mark.parametrize("case", CASES)
def test_imports_with_the_files_own_sizes_and_catch(case, tmp_path):
    program, *sizes = CASES[case]
    folder = stocks.shared(f"cases/{case}")
    summary = sca.check(sca.import_model(program, folder, tmp_path).path)
    assert [summary[key] for key in SIZES] == sizes
    expected = catch_by_comments(program, folder, sizes[1] - sizes[0] + 1)
    assert list(summary["total_catch"].values()) == pytest.approx([expected], rel=1e-12)


def imported(case, folder):
    model = sca.import_model(CASES[case][0], stocks.shared(f"cases/{case}"), folder).model
    if case != HADDOCK:
        return model
    # The months that the stored run was given.
    months = zip(model.settings.surveys, (0.292, 0.75, 0.167, 0.292), strict=True)
    return model.with_settings({f"surveys.{s}.timing": (m - 1) / 12 for s, m in months})


@pytest.mark.parametrize("case", [SIMPLE, pytest.param(HADDOCK, marks=pytest.mark.long)])
def test_the_mode_matches_asap(case, tmp_path, compare):
    ssb = compare(case, imported(case, tmp_path), "map", default_priors=False)
    assert ssb["percent"].max() < SAME_OBJECTIVE


@pytest.mark.long
@pytest.mark.parametrize(("case", "method"), DIFFERENCES)
def test_default_fits_differ_no_more_than_the_manual_says(case, method, tmp_path, compare):
    ssb = compare(case, imported(case, tmp_path), method)
    largest, median = DIFFERENCES[case, method]
    assert ssb["percent"].max() < largest
    assert ssb["percent"].median() < median
    if case == COD:
        print(ssb.iloc[::13].round())
        assert ssb["ours"].corr(ssb["peer"]) > 0.975


@pytest.mark.long
def test_a_file_from_a_converter_fits(tmp_path):
    model = imported("wham-snema-yellowtail", tmp_path)
    assert sca.fit(model, "map", default_priors=False, progress=False).converged


def yellowtail_run(folder, simplified):
    """These two runs come as tables of their inputs, without a .dat file."""

    def table(name, where="year > 0"):
        return pd.read_csv(folder / f"{name}.csv").query(where).set_index("year")

    def by_age(name, where="year > 0"):
        return table(name, where).filter(like="age").reindex(catch.index).fillna(0).to_numpy()

    catch = table("catch")
    none, weight = 0 * by_age("maturity"), by_age("weight_at_age", "use == 'ssb'")
    curve = (
        (2, [(2, 1, 0, 1)] * 2) if simplified else (1, [(0.5, 1, 0, 1)] * 3 + [(1, -1, 0, 1)] * 3)
    )
    common = {"start": 1, "end": 6, "lam": 1}
    fleet = Space(**common, f=0.3, first_f=(0, 1), f_steps=(0, 1), mortality=0, discard_lam=0)
    fleet.total, fleet.cv, fleet.size, fleet.blocks = catch.to_numpy().T
    fleet.weight, fleet.ages = by_age("weight_at_age", "use == 'catch'"), by_age("catch_agecomp")
    fleet.released = fleet.discard_ages = fleet.discard_weight = none
    fleet.discard_total = fleet.discard_cv = fleet.discard_size = none[:, 0]
    indices = []
    for name, rows in table("indices").groupby("index"):
        own = Space(**common, link=-1, used=1, q=0.1, first_q=(0, 1), q_steps=(0, 1), curve=curve)
        own.month, own.units = rows["month"].iloc[0], 1 + (rows["units"].iloc[0] == "numbers")
        own.total, own.cv = rows[["value", "cv"]].reindex(catch.index).fillna(0).to_numpy().T
        own.ages = by_age("index_agecomp", f"`index` == '{name}'")
        sizes = table("index_agecomp", f"`index` == '{name}'")["ess"]
        own.size = sizes.reindex(catch.index).fillna(0).to_numpy()
        own.weight = by_age("weight_at_age", f"use == '{name}'")
        if sizes.empty:
            own.curve = (1, [(mature, -1, 0, 1) for mature in by_age("maturity")[0]])
        indices.append(own)
    run = Space(first_year=1973, fleets=[fleet], indices=indices, weight=weight, n=np.ones(6))
    run.m, run.maturity = by_age("natural_mortality"), by_age("maturity")
    run.spawning, run.constants = (0, 1) if simplified else (0.4167, 0)
    run.blocks, run.phases = [curve] * int(fleet.blocks.max()), [1, 1, 1, 1, 1, -1, 1, -1]
    run.recruit_lam, run.recruit_cv, run.s0, run.h, run.n_flag = 0, none[:, 0], 1e6, 0.99, 1
    run.first_n = run.h_penalty = run.s0_penalty = (0, 1)
    return run


@pytest.mark.long
@pytest.mark.parametrize("case", ["asap-snema-yellowtail", "asap-snema-yellowtail/original"])
def test_runs_with_free_recruitment_match_asap(case, import_run, compare):
    simplified = "original" not in case
    model = import_run(yellowtail_run(stocks.shared(f"cases/{case}"), simplified)).model
    if simplified:
        # ASAP stopped with this curve a cliff, which is not the best fit.
        free = model
        model = free.with_settings({"fixed": {"index_2.slope": 20}})
        fits = [sca.fit(m, "map", default_priors=False, progress=False) for m in (free, model)]
        assert fits[0].objective()["value"].sum() < fits[1].objective()["value"].sum() - 1
        assert compare(case, free, "map", default_priors=False)["percent"].max() < 3.5
    assert compare(case, model, "map", default_priors=False)["percent"].max() < SAME_OBJECTIVE
