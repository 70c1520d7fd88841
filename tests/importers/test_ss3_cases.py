"""Other people's SS3 models, read in place. Expected values come from their files and SS3's."""

import numpy as np
import pandas as pd
import pytest
import stocks
from ss3_peer import beside_ss3

import sca
from sca.advice.scenarios.checks import read_scenarios

# First and last year, ages, fisheries, surveys. Kelp greenling's fifth fishery has no catch, so its
# samples are a survey's.
CASES = {
    "ss3-simple-small": (2011, 2022, 21, 1, 2),
    "ss3-pacific-hake-2018": (1966, 2017, 21, 1, 1),
    "ss3-kelp-greenling-2015": (1915, 2014, 16, 5, 4),
}
EVERY_CASE = [
    "ss3-growth-timevary",
    "ss3-kelp-greenling-2015",
    "ss3-pacific-hake-2018",
    "ss3-pacific-hake-2019",
    "ss3-platoons",
    "ss3-sablefish-2015",
    "ss3-simple-small",
    "ss3-spiny-dogfish-2011",
    "ss3-two-morph-seasons-areas",
    "ss3-vermilion-snapper",
]
# SS3's penalty on the 27 x 5 deviations of selectivity has the normal density's constant.
CONSTANTS = {"ss3-pacific-hake-2019": {"Parm_devs": 135 * np.log(2 * np.pi) / 2}}
SIZES = ("first_year", "last_year", "n_ages", "n_fisheries", "n_surveys")


def catch_by_comments(folder, n_fisheries):
    """Found from the file's comments, which the importer never looks at."""
    (path,) = [p for p in folder.iterdir() if "dat" in p.name.lower()]
    lines = path.read_text().lower().splitlines()
    start = next(i for i, line in enumerate(lines) if "catch data" in line)
    rows = [line.split("#")[0].split() for line in lines[start:] if line.split("#")[0].strip()]
    catch = np.array(rows[: [row[0] for row in rows].index("-9999")], float)
    return np.bincount(catch[:, 2].astype(int) - 1, catch[:, 3] * (catch[:, 0] > 0), n_fisheries)


@pytest.mark.parametrize("case", CASES)
def test_imports_with_the_files_own_sizes_and_catch(case, tmp_path):
    folder = stocks.shared(f"cases/{case}")
    summary = sca.check(sca.import_model("ss3", folder, tmp_path).path)
    assert [summary[key] for key in SIZES] == list(CASES[case])
    expected = catch_by_comments(folder, summary["n_fisheries"])
    assert list(summary["total_catch"].values()) == pytest.approx(expected, rel=1e-12)


def test_ageing_error_is_that_of_ss3s_report(tmp_path):
    folder = stocks.shared("cases/ss3-simple-small")
    rows = sca.import_model("ss3", folder, tmp_path).model.tables["ageing_error"]
    lines = (folder / "Report.sso").read_text().splitlines()
    first = lines.index("KEY: 2") + 3
    theirs = np.array([line.split() for line in lines[first : first + 15]], float)[::-1]
    ours = rows.pivot_table("share", "age", "true_age", fill_value=0)
    np.testing.assert_allclose(ours.loc[theirs[:, 0].astype(int)], theirs[:, 1:], atol=1e-6)


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(c, marks=() if c == "ss3-pacific-hake-2018" else pytest.mark.long)
        for c in EVERY_CASE
    ],
)
def test_ss3s_parameters_give_ss3s_results(case, tmp_path):
    percents, components = beside_ss3(stocks.shared(f"cases/{case}"), tmp_path)
    constants = CONSTANTS.get(case, {})
    gaps = {name: abs(gap + constants.get(name, 0)) for name, gap in components.items()}
    print(f"\n{case}: percent {percents}, largest component {max(gaps.values()):.2g}")
    assert all(percent < 0.1 for percent in percents.values())
    assert all(gap < 0.1 for gap in gaps.values()), gaps
    if case == "ss3-two-morph-seasons-areas":  # its forecast is switched off
        assert not (tmp_path / "scenarios.toml").exists()
    else:
        read_scenarios(tmp_path / "scenarios.toml", sca.load(tmp_path))


def _largest_percent(result, folder):
    theirs = pd.read_csv(folder / "peer_results.csv").query("quantity == 'ssb'")
    ours = result.timeseries().query("quantity == 'ssb'").set_index("year")["estimate"]
    return 100 * np.abs(ours[theirs["year"]].to_numpy() / theirs["value"].to_numpy() - 1).max()


@pytest.mark.long
@pytest.mark.parametrize("case", EVERY_CASE)
def test_our_mode_is_ss3s(case, tmp_path):
    """From the control file's initial values, with every deviation at 0."""
    folder = stocks.shared(f"cases/{case}")
    model = sca.import_model("ss3", folder, tmp_path).model
    fit = sca.fit(model, "map", default_priors=False, progress=False)
    print(f"\n{case}: SSB at the mode differs by {_largest_percent(fit, folder):.2g}%")
    assert fit.converged and _largest_percent(fit, folder) < 1


@pytest.mark.long
@pytest.mark.parametrize("case", CASES)
def test_the_posterior_converges_with_no_option_set(case, tmp_path):
    model = sca.import_model("ss3", stocks.shared(f"cases/{case}"), tmp_path).model
    fit = sca.fit(model, progress=False)
    print(f"\n{case}: {fit.diagnostics}")
    assert fit.converged
