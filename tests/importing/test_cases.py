"""Other people's files, read in place. Expected values come from the files and their peers."""

import numpy as np
import pandas as pd
import pytest
import stocks

import sca

# Program, first and last year, ages, fisheries, surveys. Kelp greenling's fifth fleet has no catch.
CASES = {
    "asap-gb-haddock": ("asap", 1931, 2018, 9, 1, 4),
    "asap-simple": ("asap", 1986, 2005, 10, 1, 2),
    "wham-snema-yellowtail": ("asap", 1973, 2016, 6, 1, 2),
    "lowestoft-north-sea-cod": ("lowestoft", 1963, 2015, 6, 1, 2),
    "ss3-simple-small": ("ss3", 2011, 2022, 21, 1, 2),
    "ss3-pacific-hake-2018": ("ss3", 1966, 2017, 21, 1, 1),
    "ss3-kelp-greenling-2015": ("ss3", 1915, 2014, 16, 4, 3),
}
SIZES = ("first_year", "last_year", "n_ages", "n_fisheries", "n_surveys")


def catch_by_comments(program, folder, n_years):
    """Found from the files' comments, which the importers never look at."""
    if program == "lowestoft":
        return [np.loadtxt(folder / "cn.dat", skiprows=5).sum()]
    (path,) = [p for p in folder.iterdir() if "dat" in p.name.lower().replace("rdat", "")]
    lines = path.read_text().lower().splitlines()
    start = next(i for i, line in enumerate(lines) if "catch data" in line)
    rows = [line.split("#")[0].split() for line in lines[start:] if line.split("#")[0].strip()]
    if program == "asap":
        return [sum(float(row[-1]) for row in rows[:n_years])]
    catch = np.array(rows[: [row[0] for row in rows].index("-9999")], float)
    totals = np.bincount(catch[:, 2].astype(int), catch[:, 3] * (catch[:, 0] > 0))
    return list(totals[totals > 0])


@pytest.mark.parametrize("case", CASES)
def test_imports_with_the_files_own_sizes_and_catch(case, tmp_path):
    program, *sizes = CASES[case]
    folder = stocks.shared(f"cases/{case}")
    summary = sca.check(sca.import_model(program, folder, tmp_path).path)
    assert [summary[key] for key in SIZES] == sizes
    expected = catch_by_comments(program, folder, sizes[1] - sizes[0] + 1)
    assert list(summary["total_catch"].values()) == pytest.approx(expected, rel=1e-12)


@pytest.mark.long
@pytest.mark.parametrize("case", CASES)
def test_the_mode_is_found(case, tmp_path):
    """With -s, prints the manual's comparison with each peer."""
    program, folder = CASES[case][0], stocks.shared(f"cases/{case}")
    model = sca.import_model(program, folder, tmp_path).model
    if case == "asap-gb-haddock":  # the months that the stored run was given
        months = zip(model.settings.surveys, (0.292, 0.75, 0.167, 0.292), strict=True)
        model = model.with_settings({f"surveys.{s}.timing": (m - 1) / 12 for s, m in months})
    fit = sca.fit(model, "map", default_priors=program != "asap", progress=False)
    assert fit.converged
    if (folder / "peer_results.csv").exists():
        ours = fit.timeseries().query("quantity == 'ssb'").set_index("year")["estimate"]
        peer = pd.read_csv(folder / "peer_results.csv").query("quantity == 'ssb'")
        percent = 100 * np.abs(ours[peer["year"].astype(int)].to_numpy() / peer["value"] - 1)
        print(f"{case}: SSB differs by a median {percent.median():.1f}%, most {percent.max():.1f}%")
