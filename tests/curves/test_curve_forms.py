"""Every form and option of a curve in one model, against plain loops over the sizes."""

from math import exp, log

import jax
import numpy as np
import pytest
from curve_stocks import AGES, LENGTHS, YEARS, load
from pytest import approx
from stocks import shared

from sca.dynamics.selectivity import curve_values, gear_of
from sca.forms.selectivity import logistic_95
from sca.forms.surfaces import innovations
from sca.posterior.design import build_design

DOME = {"peak": 31, "plateau_logit": -2, "log_width_up": 4, "log_width_down": 5}
AGE_DOME = {"peak": 3.2, "plateau_logit": -1.5, "log_width_up": 1, "log_width_down": 2}
LEVELS = {"start_logit": -3, "end_logit": -0.5}
OFFSETS = {"peak": 0.7, "log_width_up": -0.3, "log_width_down": 0.4, "end_logit": 1}
SPLINE = {"start_slope": 0.5, "end_slope": -0.3, "value_1": -1, "value_2": 0, "value_3": -0.4}
LOG_FACTORS = np.random.default_rng(1).normal(0, 0.4, (4, 3))
SURFACE = {"years": {"first": 2004, "last": 2007}, "sd": [0.5, 0.4, 0.3]}
SURFACE |= {"year_correlation": 0.6, "size_correlation": -0.3}


def form(name, **keys):
    return {"form": name} | keys


def other_sex(sex):
    return {f"{sex}_{name}_offset": x for name, x in OFFSETS.items()} | {f"{sex}_height": 0.6}


def named(prefix, values):
    return {f"{prefix}.{name}": value for name, value in values.items()}


SURVEYS = {
    "domes": {
        "selectivity": form("double-normal", start_at=15, male="offsets"),
        "age_selectivity": form("double-normal", female="offsets"),
    },
    "codes": {
        "selectivity": form("double-normal", ends="neither", start_at=15, flat_above=51),
        "age_selectivity": form("double-normal", ends="end", smallest=2, outside=1e-6),
    },
    "walk": {
        "selectivity": form("logistic-95", male="offsets"),
        "age_selectivity": form("age-walk", steps=["2", "3-4", "6"], smallest=1),
    },
    "spline": {
        "selectivity": form("flat", smallest=21, largest=41),
        "age_selectivity": form("spline", knots=[2, 4.5, 7], male=form("line", bend=4)),
    },
    "natural": {
        "selectivity": form(
            "spline", knots=[20, 30, 40], ends="neither", scale_over=[29, 31], scale_by="mean"
        ),
        "age_selectivity": form("double-logistic-gap", full_at="maximum", smallest=5),
    },
    "twin": {
        "selectivity": form("shared", same_as="domes", smallest=21, largest=41),
        "age_selectivity": form("shared", same_as="spline", largest=8),
    },
    "surface": {
        "selectivity": form("flat", deviations=SURFACE | {"smallest": 13, "largest": 17}),
        "age_selectivity": form(
            "flat",
            deviations=SURFACE
            | {"smallest": 1, "largest": 3, "before": "mean", "after": "nearest"},
        ),
    },
}
SHORTS = {
    "retention": form("dome-retention", male="offsets"),
    "mortality": form("release-mortality", male="offsets"),
}


def fixed():
    z = innovations(LOG_FACTORS, SURFACE["sd"], 0.6, -0.3)
    cells = [(2004 + y, s, float(z[y, s])) for y in range(4) for s in range(3)]
    line = {"male_first_offset": 0.2, "male_bend_offset": 0.5, "male_last_offset": -1}
    males = {"male_l50_offset": 2, "male_width_offset": -1, "male_height": 1.2}
    kept = {"l50": 25, "scale": 2, "top_logit": 1, "l50_down": 45, "scale_down": 3}
    return (
        named("domes", DOME | LEVELS | other_sex("male"))
        | named("domes.age", AGE_DOME | LEVELS | other_sex("female"))
        | named("codes", DOME)
        | named("codes.age", AGE_DOME | {"end_logit": -0.5})
        | named("walk", {"l50": 25, "width": 6} | males)
        | named("walk.age", {"step[2]": 1, "step[3]": 0.25, "step[6]": -0.7})
        | named("spline.age", SPLINE | line)
        | named("natural", {"value_1": -1, "value_2": 0, "value_3": 1})
        | named("natural.age", {"l50": 1, "slope": 2, "gap": 3, "slope_down": 0.5})
        | {f"surface.innovation_{s + 2}[{year}]": value for year, s, value in cells}
        | {f"surface.age.innovation[{year},{s + 1}]": value for year, s, value in cells}
        | named("shorts", kept | {"male_l50_offset": 2, "male_l50_down_offset": -4})
        | named("shorts.mortality", {"l50": 20, "scale": 3, "level": 0.2, "male_l50_offset": 1})
    )


@pytest.fixture(scope="module")
def curves():
    """For each fleet, its two curves by year, sex and size."""
    model = load(SURVEYS, {}, SHORTS, fixed=fixed())
    design, values = build_design(model.spec), np.array([p.start for p in model.spec.parameters])
    gear = jax.jit(lambda x: gear_of(design, x, curve_values(design, x)))(values)
    assert gear.selectivity.shape[3] == 1  # no array has both ages and lengths
    first, second = np.asarray(gear.selectivity[:, :, :, 0]), np.asarray(gear.by_age)
    found = {name: (first[:, f], second[:, f]) for f, name in enumerate(model.settings.fleets)}
    return found | {"mortality": np.asarray(gear.release_mortality[:, 0, :, 0])}


def g(u):
    return 1 / (1 + exp(-u))


def double_normal(sizes, p, first, last, step, height=1.0, end_height=1.0):
    peak = p["peak"]
    edge = peak + step + (0.99 * last - peak - step) * g(p["plateau_logit"])

    def u(x):
        return exp(-((x - peak) ** 2) / exp(p["log_width_up"]))

    def d(x):
        return exp(-((x - edge) ** 2) / exp(p["log_width_down"]))

    def at(x):
        up, down = height * u(x), height * d(x)
        if "start_logit" in p:
            start = g(p["start_logit"])
            up = start + (height - start) * (u(x) - u(first)) / (1 - u(first))
        if "end_logit" in p:
            down = height + (end_height * g(p["end_logit"]) - height) * (1 - d(x)) / (1 - d(last))
        one, two = (g(20 * t / (1 + abs(t))) for t in (x - peak, x - edge))
        return up * (1 - one) + one * (height * (1 - two) + down * two)

    return [at(first) * (x / first) ** 2 if x < first else at(min(x, last)) for x in sizes]


def shifted(parameters):
    return {name: value + OFFSETS.get(name, 0) for name, value in parameters.items()}


def test_a_double_normal_by_length_with_male_offsets(curves):
    female, male = curves["domes"][0][0]
    assert female == approx(double_normal(LENGTHS, DOME | LEVELS, 15, 59, 2))
    assert male == approx(double_normal(LENGTHS, shifted(DOME | LEVELS), 15, 59, 2, 0.6, 0.6))


def test_a_double_normal_by_age_with_female_offsets(curves):
    female, male = curves["domes"][1][0]
    assert male == approx(double_normal(AGES, AGE_DOME | LEVELS, 0, 10, 1))
    assert female == approx(double_normal(AGES, shifted(AGE_DOME | LEVELS), 0, 10, 1, 0.6))


def test_a_double_normal_without_levels_at_its_ends(curves):
    by_length, by_age = (own[0, 1] for own in curves["codes"])
    assert by_length == approx(double_normal(LENGTHS, DOME, 15, 51, 2))
    older = double_normal(AGES[2:], AGE_DOME | {"end_logit": -0.5}, 0, 10, 1)
    assert by_age == approx([1e-6, 1e-6, *older])


def test_a_logistic_by_its_width(curves):
    female, male = curves["walk"][0][0]
    assert female[[7, 10]] == approx([0.5, 0.95])  # at 25 and 31
    assert male == approx([1.2 * g(log(19) * (x - 27) / 5) for x in LENGTHS])


def test_that_logistic_is_the_curve_that_stock_synthesis_reports():
    lines = shared("cases/ss3-simple-small/Report.sso").read_text().splitlines()
    at = next(i for i, line in enumerate(lines) if line.startswith("Lsel 1 "))
    sizes, theirs = (np.array(line.split()[5:], float) for line in lines[at - 1 : at + 1])
    assert logistic_95(np, sizes, 56.5138, 20.1793) == approx(theirs, rel=1e-4)


def test_a_walk_over_ages(curves):
    logs = [0, 1, 1.25, 1.5, 1.5, 0.8, 0.8, 0.8, 0.8, 0.8]
    assert curves["walk"][1][0, 0] == approx([0, *np.exp(np.array(logs) - 1.5)])


def spline_by_age():
    """Two cubics in Hermite's form, with the middle slope that joins their curvatures."""
    values, h = (-1, 0, -0.4), 2.5
    slopes = 0.5, (3 * (values[2] - values[0]) / h - 0.5 + 0.3) / 4, -0.3
    logs = []
    for age in np.minimum(AGES, 8):
        i = int(age > 4.5)
        t = (age - 2 - i * h) / h
        of_values = (1 + 2 * t) * (1 - t) ** 2 * values[i] + t**2 * (3 - 2 * t) * values[i + 1]
        logs.append(of_values + h * t * (1 - t) * ((1 - t) * slopes[i] - t * slopes[i + 1]))
    female = np.exp(np.array(logs) - max(logs))
    both = np.array([female, female * np.exp(np.interp(AGES, [0, 4, 10], [0.2, 0.5, -1]))])
    return both / both.max()


def test_a_spline_with_a_line_for_males(curves):
    assert curves["spline"][1][0] == approx(spline_by_age())


def test_a_natural_spline_through_a_straight_line_is_that_line(curves):
    assert curves["natural"][0][0, 0] == approx(np.exp((np.minimum(LENGTHS, 41) - 30) / 10))


def test_a_maximum_is_taken_over_the_sizes_that_are_taken(curves):
    dome = np.array([(a >= 5) * g(2 * (a - 1)) * (1 - g(0.5 * (a - 4))) for a in AGES])
    assert curves["natural"][1][0, 0] == approx(dome / dome.max())


def test_each_curve_is_shared_on_its_own_and_in_part(curves):
    middle = (LENGTHS >= 21) & (LENGTHS <= 41)
    assert curves["spline"][0][0, 0] == approx(middle * 1.0)
    assert curves["twin"][0] == approx(curves["domes"][0] * middle)
    assert curves["twin"][1][3] == approx(spline_by_age() * (AGES <= 8))
    assert curves["line"][1] == approx(1.0)


def test_deviations_by_year_and_size(curves):
    by_length, by_age = np.zeros((len(YEARS), len(LENGTHS))), np.zeros((len(YEARS), len(AGES)))
    by_length[3:7, 1:4] = LOG_FACTORS
    by_age[:, 1:4] = [*[LOG_FACTORS.mean(0)] * 3, *LOG_FACTORS, *[LOG_FACTORS[-1]] * 3]
    assert np.log(curves["surface"][0][:, 1]) == approx(by_length)
    assert np.log(curves["surface"][1][:, 0]) == approx(by_age)


def test_the_innovations_have_the_density_of_the_correlated_deviations():
    cells = [(year, size) for year in range(4) for size in range(3)]
    correlation = [[0.6 ** abs(y - v) * (-0.3) ** abs(s - t) for y, s in cells] for v, t in cells]
    scaled = LOG_FACTORS.ravel() / 0.5
    squares = (innovations(LOG_FACTORS, 0.5, 0.6, -0.3) ** 2).sum()
    assert squares == approx(scaled @ np.linalg.solve(correlation, scaled))


def test_retention_and_release_mortality(curves):
    for sex in (0, 1):
        kept = [g(1) * g((x - 25 - 2 * sex) / 2) * (1 - g((x - 45 + 4 * sex) / 3)) for x in LENGTHS]
        assert curves["shorts"][0][0, sex] == approx(kept)
        dying = [1 - 0.8 * g((x - 20 - sex) / 3) for x in LENGTHS]
        assert curves["mortality"][0, sex] == approx(dying)
