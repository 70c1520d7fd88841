"""Targets are from Chizinski, Pope and Wilde (2010)."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from stocks import ROOT

import sca
from sca import ecology

DATA = ROOT / "data" / "white-perch"


@pytest.fixture(scope="module")
def perch():
    return ecology.leslie()


def by_age(result):
    return result.tables["at_age"].pivot(index="age", columns="quantity", values="estimate")


def overall(result):
    return result.tables["growth_rate"].set_index("quantity")


def outcomes(result, name):
    return result.tables["scenarios"].query("scenario == @name")


def test_the_fecundities_inferred_from_the_published_elasticities_give_them_back(perch):
    found, published = by_age(perch), pd.read_csv(DATA / "elasticities.csv")
    both = found[["fecundity_elasticity", "survival_elasticity"]]
    np.testing.assert_allclose(both, published[["reproduction", "survival"]], atol=0.0002)
    assert both.sum().sum() == pytest.approx(1, abs=0.0005)
    assert found["survival_elasticity"][:3].sum() == pytest.approx(0.56, abs=0.005)
    assert set(found["loop_elasticity"].nlargest(2).index) == {2, 3}


def finite_difference_elasticities(matrix):
    """d ln(eigenvalue) / d ln(cell), from nothing but NumPy's eigenvalues."""
    found = np.zeros_like(matrix)
    for cell in zip(*matrix.nonzero(), strict=True):
        logs = []
        for step in (1e-5, -1e-5):
            changed = matrix.copy()
            changed[cell] *= np.exp(step)
            logs.append(np.log(np.linalg.eigvals(changed).real.max()))
        found[cell] = (logs[0] - logs[1]) / 2e-5
    return found


@pytest.mark.parametrize("plus_group", [False, True])
def test_white_perch_elasticities_agree_with_finite_differences(plus_group):
    stated = tomllib.loads((ROOT / "models" / "white-perch.toml").read_text())["matrix"]
    ages = len(stated["fecundity"])
    matrix = np.diag([stated["first_year_survival"]] + [stated["survival"]] * (ages - 1), -1)
    matrix[0, 1:] = stated["fecundity"]
    if plus_group:
        matrix[-1, -1] = stated["survival"]
    expected = finite_difference_elasticities(matrix)
    found = by_age(ecology.leslie({"matrix": stated | {"plus_group": plus_group}}))
    np.testing.assert_allclose(found["fecundity_elasticity"], expected[0], atol=1e-8)
    np.testing.assert_allclose(found["survival_elasticity"], expected[1:].sum(0), atol=1e-8)


def test_elasticities_of_two_ages_are_arithmetic():
    """The rate is 2, as 8 = 0.1 x 20 x 2 + 0.1 x 0.5 x 80. Each age gives half the offspring, so
    the generation time is 2.5, and each fecundity's elasticity is 0.5 / 2.5."""
    stated = {"fecundity": [20, 80], "survival": 0.5, "first_year_survival": 0.1}
    found = by_age(ecology.leslie({"matrix": stated}))
    assert list(found["fecundity_elasticity"]) == pytest.approx([0, 0.2, 0.2])
    assert list(found["survival_elasticity"]) == pytest.approx([0.4, 0.2, 0])
    assert list(found["loop_elasticity"]) == pytest.approx([0, 0.4, 0.6])


def test_first_year_survival_left_out_is_that_of_a_steady_stock():
    result = ecology.leslie(settings={"matrix.first_year_survival": None})
    assert by_age(result)["survival"][0] == pytest.approx(6.17e-5, abs=0.005e-5)
    assert overall(result)["estimate"]["growth_rate"] == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("plus_group", [False, True])
def test_analysis_agrees_with_eigenvectors(plus_group):
    fecundity, survival = [0, 30, 80, 100], [0.4, 0.5, 0.6, 0.7]
    stated = {"fecundity": fecundity, "survival": survival[: 3 + plus_group]}
    result = ecology.leslie(
        {"matrix": stated | {"first_year_survival": 0.1, "plus_group": plus_group}}
    )
    matrix = np.diag([0.1, *survival[:3]], -1)
    matrix[0, 1:], matrix[-1, -1] = fecundity, 0.7 * plus_group
    roots, right = np.linalg.eig(matrix)
    first = roots.real.argmax()
    rate, w, v = roots[first].real, right[:, first].real, np.linalg.inv(right)[first].real
    elasticity = matrix * np.outer(v, w) / (rate * v @ w)
    found = by_age(result)
    assert overall(result)["estimate"]["growth_rate"] == pytest.approx(rate)
    np.testing.assert_allclose(found["stable_share"], w / w.sum())
    np.testing.assert_allclose(found["reproductive_value"], v / v[0])
    np.testing.assert_allclose(found["fecundity_elasticity"], elasticity[0])
    np.testing.assert_allclose(found["survival_elasticity"], elasticity[1:].sum(0))
    assert found["loop_elasticity"].sum() == pytest.approx(1)
    assert result.tables["at_age"]["lower"].isna().all()


def test_fish_that_spawn_once():
    stated = {"fecundity": [0, 400], "survival": 0.2, "first_year_survival": 0.1}
    found = overall(ecology.leslie({"matrix": stated}))["estimate"]
    expected = {"growth_rate": 8 ** (1 / 3), "lifetime_offspring": 8, "generation_time": 3}
    assert found[list(expected)].to_dict() == pytest.approx(expected)


def test_intervals_are_those_of_the_stated_distribution_and_are_seeded():
    from scipy.stats import beta

    model = {
        "matrix": {"fecundity": [10], "survival": 1, "first_year_survival": 0.2},
        "uncertainty": {"first_year_survival_cv": 0.5, "draws": 20000},
    }
    first, again, other = (overall(ecology.leslie(model, seed=seed)) for seed in (1, 1, 2))
    expected = np.sqrt(10 * beta(3, 12).ppf([0.025, 0.975]))  # mean 0.2, SD 0.1
    np.testing.assert_allclose(first.loc["growth_rate", ["lower", "upper"]], expected, rtol=0.02)
    assert first.equals(again)
    assert not first.equals(other)


def test_published_stunted_stock(perch):
    year_40 = perch.tables["projection"].set_index("year").loc[40]
    assert year_40["biomass"] == pytest.approx(228_000, abs=1000)
    assert year_40["increment"] == pytest.approx(14.7, abs=0.05)
    assert year_40["length"] == pytest.approx(147, abs=0.5)
    uncrowded = ecology.leslie(settings={"projection.crowding": 0, "scenarios": {}})
    assert uncrowded.tables["projection"]["length"][39] == pytest.approx(339, abs=0.5)


def test_inferred_fecundity_gives_a_large_female_over_300_000_eggs():
    model = tomllib.loads((ROOT / "models" / "white-perch.toml").read_text())
    eggs = model["projection"]["eggs"]
    assert eggs["coefficient"] * 339 ** eggs["exponent"] > 300_000


@pytest.mark.parametrize(
    ("name", "file", "upper_tolerance"),
    [
        ("age-group-removal", "age_group", 0.01),
        ("recruitment-failure", "recruitment_failure", 0.005),
    ],
)
def test_published_random_scenarios(perch, name, file, upper_tolerance):
    found, published = outcomes(perch, name), pd.read_csv(DATA / f"{file}_scenario.csv")
    np.testing.assert_allclose(found["length_ratio"], published["mean_length_ratio"], atol=0.01)
    np.testing.assert_allclose(
        found.query("success > 0.5")["length_ratio_upper"],
        published.query("success > 0.5")["ci_high"],
        atol=upper_tolerance,
    )


def test_published_age0_mortality(perch):
    found = outcomes(perch, "age0-mortality").set_index("level")
    np.testing.assert_allclose(found["length_ratio"][[0.1, 0.9]], [1.01, 1.25], atol=0.01)
    assert found["chance_of_target"].tolist() == [0] * 4 + [1] * 5  # from a cut of 50%


def test_published_adult_removal(perch):
    paths = perch.tables["scenario_paths"].query("scenario == 'adult-removal' and level == 0.6")
    length = paths.set_index("year")["length"]
    assert length[49] == pytest.approx(250, abs=4)
    assert length.loc[41:].max() == pytest.approx(278, abs=3)
    assert abs(length.loc[41:].idxmax() - 53) <= 1
    recovered = length.index[abs(length / length[41] - 1) > 0.02].max() + 1
    assert 20 <= recovered - 49 <= 35
    left = outcomes(perch, "adult-removal")["biomass_ratio"].iloc[-1]
    assert 1 - left == pytest.approx(0.97, abs=0.02)


def test_chance_of_success_with_one_try_is_the_chance_that_it_works():
    once = {"action": "age-group-removal", "ages": [2, 3], "levels": 0.9, "success": 0.3}
    once["years"] = {"first": 42, "last": 42}
    settings = {"scenarios": {"once": once}, "management.target_length_ratio": 1.01}
    assert ecology.leslie(settings=settings).tables["scenarios"]["chance_of_target"][0] == 0.3


def test_random_replicates_approach_the_exact_answer_and_are_seeded(perch):
    first, again, other = (
        ecology.leslie(settings={"management.replicates": 1000}, seed=seed).tables["scenarios"]
        for seed in (1, 1, 2)
    )
    exact = perch.tables["scenarios"]
    np.testing.assert_allclose(first["length_ratio"], exact["length_ratio"], atol=0.01)
    np.testing.assert_allclose(first["chance_of_target"], exact["chance_of_target"], atol=0.06)
    assert first.equals(again)
    assert not first.equals(other)


def test_an_unsettled_stock_is_flagged():
    cull = {"action": "age0-mortality", "levels": 0.5}
    early = {"management.years": {"first": 2, "last": 5}, "scenarios": {"cull": cull}}
    assert "has not settled" in ecology.leslie(settings=early).warnings[0]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"matrix.survival": [0.5, 0.5]}, "ages 1 to 9"),
        ({"matrix.survival": 68}, "matrix.survival"),
        ({"matrix.fecundity": [0, 0]}, "above 0"),
        ({"matrix.fecundity": [0.1], "matrix.first_year_survival": None}, "steady"),
        ({"uncertainty.survival_cv": 0.9}, "under 0.686"),
        ({"projection.years": 48}, "management.years"),
        ({"projection.eggs.coefficient": 1e300}, "overflows"),
        ({"management": None}, r"need \[projection\]"),
        ({"scenarios.adult-removal.l95": 80}, "above l50"),
        ({"scenarios.age-group-removal.ages": [7]}, "0 to 6"),
        ({"scenarios.age0-mortality.levels": None}, "is required"),
        ({"scenarios.age0-mortality.ages": [1]}, "no meaning"),
        ({"scenarios.age0-mortality.years.last": 60}, "within management.years"),
    ],
)
def test_bad_input_is_named(settings, words):
    with pytest.raises(sca.InputError, match=words):
        ecology.leslie(settings=settings)
