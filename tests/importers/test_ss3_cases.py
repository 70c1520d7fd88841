"""Other people's SS3 models, read in place. Expected values come from their files and SS3's."""

import numpy as np
import pytest
import stocks

import sca
from sca.inputs.ageing import recording

# First and last year, ages, fisheries, surveys. Kelp greenling's fifth fishery has no catch.
CASES = {
    "ss3-simple-small": (2011, 2022, 21, 1, 2),
    "ss3-pacific-hake-2018": (1966, 2017, 21, 1, 1),
    "ss3-kelp-greenling-2015": (1915, 2014, 16, 5, 3),
}
# The largest and the median difference in SSB, in percent. At the mode they are those of
# docs/evidence/comparisons.md, rounded up. By NUTS they were measured before the importer limited
# `age_offset`, and have 1.5 points more for a sampler's noise.
DIFFERENCES = {
    ("ss3-simple-small", "map"): (12.5, 1.15),
    ("ss3-simple-small", "nuts"): (11.9, 2.2),
    ("ss3-pacific-hake-2018", "map"): (24.5, 11),
    ("ss3-pacific-hake-2018", "nuts"): (20.7, 8.6),
}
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
    model = sca.import_model("ss3", folder, tmp_path).model
    lines = (folder / "Report.sso").read_text().splitlines()
    first = lines.index("KEY: 2") + 3
    theirs = np.array([line.split() for line in lines[first : first + 15]], float)[::-1]
    ours = recording(model.settings, model.tables["ageing_error"])[0, 0]
    np.testing.assert_allclose(ours[:, theirs[:, 0].astype(int)].T, theirs[:, 1:], atol=1e-6)


@pytest.mark.long
@pytest.mark.parametrize(("case", "method"), DIFFERENCES)
def test_fits_differ_no_more_than_the_manual_says(case, method, tmp_path, compare):
    model = sca.import_model("ss3", stocks.shared(f"cases/{case}"), tmp_path).model
    ssb = compare(case, model, method)
    print(ssb.round().to_string())
    largest, median = DIFFERENCES[case, method]
    assert ssb["percent"].max() < largest
    assert ssb["percent"].median() < median
