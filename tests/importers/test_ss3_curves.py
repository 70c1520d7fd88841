"""SS3's selectivity patterns and changes over time, as the imported model works them out."""

import math
from statistics import NormalDist

import numpy as np
import pytest
from pytest import approx
from ss3_files import before, blocks, line, put, short, survey_by_age

import sca

AGES, YEARS = np.arange(7.0), np.arange(2001, 2007)


def g(u):
    return 1 / (1 + np.exp(-u))


def logistic(l50, width=1.5):
    return g(math.log(19) * (AGES - l50) / width)


def double_normal(peak, top, up, down, start, end, height=1.0):
    def join(t):
        return g(20 * t / (1 + np.abs(t)))

    flat_to = peak + 1 + (0.99 * 6 - peak - 1) * g(top)
    u, d = (
        np.exp(-((AGES - peak) ** 2) / np.exp(up)),
        np.exp(-((AGES - flat_to) ** 2) / np.exp(down)),
    )
    rising = (
        height * u if start <= -999 else g(start) + (height - g(start)) * (u - u[0]) / (1 - u[0])
    )
    falling = height * d if end <= -999 else height + (g(end) - height) * (1 - d) / (1 - d[-1])
    after = height * (1 - join(AGES - flat_to)) + falling * join(AGES - flat_to)
    return rising * (1 - join(AGES - peak)) + join(AGES - peak) * after


def evaluated(files, **values):
    """The trawl's F by year, sex and age, at the starting values and any that are given."""
    model = files.run().model
    table = model.priors().rename(columns={"start": "value"})
    table = table[[not p.fixed for p in model.spec.parameters]]
    for name, own in values.items():
        table.loc[table["name"].str.endswith(name), "value"] = own
    found = sca.evaluate(model, table[["name", "sex", "year", "age", "value"]])
    assert np.isfinite(found.objective()["value"]).all()
    rows = found.at_age().sort_values(["year", "sex", "age"])
    return rows["f"].to_numpy().reshape(6, 2, 7)


def trawl_by_age(files, pattern, *lines):
    """It then takes all lengths and keeps all, and so its F has the shape of this curve."""
    put(files, "trawl by size", "0 0 0 0")
    put(files, "trawl by age", pattern)
    kept = ("kept at", "kept over", "most kept", "kept males")
    for comment in ("inflection", "width", *kept, "dying at", "dying over", "dying", "dying males"):
        put(files, comment, "")
    before(files, "survey age 1", *lines)


def scaled(curves):
    return curves / np.max(curves)


OFFSET_SEX = double_normal(2.5, -1, 0.3, 0.7, -2, -0.5, height=0.8)
BROKEN_LINE = logistic(2) * np.exp(np.interp(AGES, [0, 3, 6], [0.1, -0.4, 0.3]))
PATTERNS = {
    "20 0 4 0": (
        [2, -1, 0.1, 0.5, -2, -1, 0.5, 0.2, 0.2, 0.5, 0.8],
        [OFFSET_SEX, double_normal(2, -1, 0.1, 0.5, -2, -1)],
    ),
    "12 0 2 0": ([2, 1.5, 3, 0.1, -0.4, 0.3], [BROKEN_LINE, logistic(2)]),
    "17 0 0 -4": ([-1000, 0.5, 0.7, -999, -0.2], [np.exp([-99, 0, 0.7, 1.4, 1.2, -99, -99])] * 2),
    "219 0 0 0": (
        [2, 1.5, 2, 1, 0, 1],
        [g(1.5 * (AGES - 2)) * (1 - g(AGES - 4)) * (AGES >= 2)] * 2,
    ),
}


@pytest.mark.long
@pytest.mark.parametrize("pattern", PATTERNS)
def test_f_has_the_patterns_shape(annual, pattern):
    values, expected = PATTERNS[pattern]
    trawl_by_age(annual, pattern, *map(line, values))
    assert scaled(evaluated(annual)[0]) == approx(scaled(np.array(expected)), abs=1e-5)


@pytest.mark.long
def test_trends_steps_and_deviations_act_as_in_ss3(annual):
    trend, walk = "0 0 0 0 0 -1 0", "0 23 2002 2004 3 1 3"
    trawl_by_age(annual, "12 0 0 0", line(2, 1, "1 5", changes=trend), line(1.5, changes=walk))
    lines = map(short, (0.3, -0.2, 2, 0.2, 0.1, 0.5, 0))
    before(annual, "2D AR1", *lines)
    put(annual, "M", line(0.3, changes="0 1 2003 2004 2 0 0"))
    before(annual, "seasonal", short(0.2), short(0))
    f = evaluated(annual, **{"width.deviation": [0.4, -0.2, 0.6]})[:, 0]
    end, middle = 1 + 4 * g(math.log(1 / 3) + 0.6), 2001 + 5 * g(math.log(2) - 0.4)
    passed = np.array([NormalDist(middle, 2).cdf(year) for year in YEARS])
    l50 = 2 + (end - 2) * (passed - passed[0]) / (passed[-1] - passed[0])
    widths = [1.5, 1.7, 1.8, 2.1, 2.1, 2.1]
    for year in (0, 2, 3, 4):  # when the other fishery is closed
        assert scaled(f[year]) == approx(scaled(logistic(l50[year], widths[year])), rel=1e-5)


@pytest.mark.parametrize(
    ("pattern", "values", "expected"),
    [
        ("11 0 0 0", [1, 4], {"form": "flat", "smallest": 1, "largest": 4}),
        ("112 0 0 0", [1, 1], {"form": "logistic-95", "smallest": 1}),
        (
            "41 0 0 3",
            [1, 2, -1000, 0, 0.5, -999],
            {"form": "age-walk", "steps": ["2-3"], "smallest": 1}
            | {"scale_over": [1, 2], "scale_by": "mean"},
        ),
        (
            "20 0 0 0",
            [2, -1, 0, 0, -1002, -1005],
            {"form": "double-normal", "ends": "neither", "smallest": 2, "outside": 1e-6}
            | {"flat_above": 5},
        ),
        (
            "27 0 0 3",
            [10, 0.1, 1e30, 1, 3, 5, -1, 0, -0.5],
            {"form": "spline", "knots": [1, 3, 5], "ends": "start", "smallest": 1}
            | {"scale_over": [0, 6]},
        ),
    ],
)
def test_codes_among_the_parameters_become_keys(annual, pattern, values, expected):
    survey_by_age(annual, pattern, *map(line, values))
    curve = annual.run().model.settings.surveys["survey"].age_selectivity
    assert curve.model_dump(exclude_defaults=True, mode="json") == expected


def test_a_mirror_of_a_range_and_of_retention(annual):
    put(annual, "line by size", "5 -1 0 1")
    put(annual, "survey by size", "15 0 0 2")
    before(annual, "survey age 1", line(3), line(-1))
    put(annual, "dying at", line(20))
    put(annual, "kept males", line(2))
    settings = annual.run().model.settings
    for name in ("line", "survey"):
        curve = settings.fleets[name].selectivity
        assert (curve.same_as, curve.smallest, curve.largest) == ("trawl", 17.5, None)
    mirror = settings.discards["line_discards"]
    assert mirror.retention.same_as == mirror.mortality.same_as == "trawl_discards"
    assert settings.fixed["trawl_discards.male_l50_offset"] == 2
    assert settings.fixed["trawl_discards.mortality.level"] == 0.4


def test_overlapping_blocks_of_a_catchability(annual):
    put(annual, "blocks", "1 3 2002 -2 2004 2004 2010 2011")
    put(annual, "survey q", line(-1, 1, changes=blocks(2)))
    before(annual, "trawl by size", short(-2), short(0.5, 2, "-3 3"), short(0))
    settings = annual.run().model.settings
    change = settings.changes["survey.catchability"].model_dump(exclude_defaults=True)
    first = [{"first": 2002, "last": 2003}, {"first": 2005, "last": 2006}]
    assert change["blocks"]["years"][0] == first and change["of"] == "log"
    assert settings.fixed["survey.catchability.block[2002]"] == approx(math.exp(-2))
    assert settings.bounds["survey.catchability.block[2004]"].upper == approx(math.exp(3))
    assert annual.lists("the block from 2010 of survey's catchability")


def test_lines_that_ss3_generates(annual):
    put(annual, "inflection", line(25, 2, "10 50", changes=blocks(1)))
    settings = annual.run().model.settings
    bounds, prior = (
        settings.bounds["trawl.l50.block[2005]"],
        settings.priors["trawl.l50.block[2005]"],
    )
    assert (bounds.lower, bounds.upper, prior.mean, prior.sd) == (-15, 25, 0, 10)


def test_2d_ar_deviations_apply_their_sd_twice(annual):
    surface = ["1", "3 2002 2004 1 2 1 1 2 5 1 3", short(0.5), short(0.3), short(-0.2)]
    put(annual, "2D AR1", *surface, "-1" + " 1" * 10)
    own = annual.run().model.settings.surveys["survey"].age_selectivity.deviations
    assert (own.sd, own.year_correlation, own.size_correlation) == (0.25, 0.3, -0.2)
    assert (own.smallest, own.largest, own.before, own.after) == (1, 2, "nearest", "mean")


def test_other_patterns_are_held_or_estimated_in_a_like_form(annual):
    values = [-9, -999, 0, -9, -9, -9, -9]
    survey_by_age(annual, "14 0 0 0", *map(line, values))
    curve = annual.run().model.settings.surveys["survey"].age_selectivity
    assert curve.values[:4] == approx([0.5, 0.5, 1, 0.5], abs=2e-4)
    annual.edit("stock.ctl", line(-999), line(-9, 2))
    assert annual.run().model.settings.surveys["survey"].age_selectivity.full == [2]
    assert annual.lists('of pattern 14, became the form "by-age"')
