"""Targets are from Thayer (2002)."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from stocks import ROOT, shared

import sca
from sca import ecology

DATA = ROOT / "data" / "saginaw"
PAPER = pd.read_csv(DATA / "model_comparison.csv", dtype={"model": str}).set_index("model")
RATES = pd.read_csv(DATA / "vital_rates.csv").set_index("age").loc[1:]
HYPOTHESES = tomllib.loads((ROOT / "models" / "saginaw.toml").read_text())["hypotheses"]
START = np.array([100, 65, 37, 14, 4, 1.3, 0.5, 0.2])
EGGS = 0.5 * RATES["eggs_per_female"].to_numpy()
SURVIVAL = RATES["survival"].to_numpy()
MODEL_25 = {"age2-4.a": 0.0785, "age2-4.b": 0.0043}


def simulate(hypothesis, parameters, last=2001, cv=0, **more):
    years = range(1971, last + 1)
    return ecology.simulate_survey(
        hypothesis=hypothesis, parameters=parameters, start=START, years=years, cv=cv, **more
    )


def wide(series, values="cpue"):
    return series.pivot(index="year", columns="age", values=values)


def fit(data, hypotheses, **settings):
    if not isinstance(hypotheses, dict):
        hypotheses = {str(n): HYPOTHESES[str(n)] for n in hypotheses}
    settings = {"hypotheses": hypotheses, "starts": 2} | settings
    return ecology.hypotheses(ROOT / "models" / "saginaw.toml", data=data, settings=settings)


@pytest.fixture(scope="module")
def saginaw():
    return ecology.hypotheses()


@pytest.fixture(scope="module")
def series():
    return pd.read_csv(DATA / "simulated_cpue.csv")


def test_published_aicc_and_weights_follow_from_published_rss(saginaw):
    ranked = ecology.rank(DATA / "model_comparison.csv", 31)
    assert ranked.equals(saginaw.tables["published_ranking"])
    assert ranked["hypothesis"][:9].astype(int).tolist() == [4, 25, 8, 20, 19, 18, 7, 17, 26]
    found = ranked.set_index("hypothesis").loc[PAPER.index]
    columns = ["minus_2_log_lik", "aic", "aicc", "delta_aicc"]
    np.testing.assert_allclose(found[columns], PAPER[columns], atol=0.006, rtol=0)
    np.testing.assert_allclose(found["akaike_weight"], PAPER["akaike_weight"], atol=1e-6, rtol=0)
    assert found.index[found["saturated"]].tolist() == ["2", "3"]


def test_all_29_fit_with_the_published_counts_of_parameters(saginaw):
    ranking = saginaw.tables["ranking"].set_index("hypothesis")
    assert ranking["k"].to_dict() == PAPER["k"].to_dict()
    assert ranking["converged"].all()
    assert ranking.index[0] == "25"
    assert saginaw.simulated


def test_no_hypothesis_fits_worse_than_one_that_it_contains(saginaw):
    rss = saginaw.tables["ranking"].set_index("hypothesis")["rss"]
    contained = {"1": [2, 5, 6, 14, 15, 16, 17, 18, 19], "4": [3, 7, 8, 20], "25": [29], "10": [11]}
    for simple, larger in contained.items():
        assert (rss[list(map(str, larger))] <= rss[simple] * (1 + 1e-5)).all(), simple


def test_tables_agree_with_each_other(saginaw):
    ranking, fitted = saginaw.tables["ranking"].set_index("hypothesis"), saginaw.tables["fitted"]
    rss = ((fitted["fitted"] - fitted["observed"]) ** 2).groupby(fitted["hypothesis"]).sum()
    np.testing.assert_allclose(rss[ranking.index], ranking["rss"])
    ahead = saginaw.tables["projection"].pivot(
        index=["year", "age"], columns="hypothesis", values="projected"
    )
    assert ahead.index[[0, -1]].tolist() == [(2002, 1), (2021, 8)]
    average = ahead[ranking.index] @ ranking["akaike_weight"]
    np.testing.assert_allclose(ahead["weighted average"], average)


def test_the_shipped_series_is_what_its_readme_says(series):
    made = simulate(25, MODEL_25, cv=0.15, seed=1971)
    np.testing.assert_allclose(series, made, atol=5e-5)


def test_first_steps_by_hand():
    parameters = {"age0.rate": 3e-4, "age1.a": 0.1, "age1.b": 0.002}
    n = wide(simulate(16, parameters)).to_numpy()
    np.testing.assert_allclose(n[1:4, 0], 3e-4 * n[[0, 0, 1]] @ EGGS)  # two steps from spawning
    np.testing.assert_allclose(n[1, 2:], START[1:-1] * SURVIVAL[1:-1])
    assert n[6, 1] == pytest.approx(n[5, 0] * np.exp(-0.1 - 0.002 * n[2:5, 0].sum()))
    assert n[2, 1] == pytest.approx(n[1, 0] * np.exp(-0.1 - 0.002 * 3 * START[0]))


def test_growth_by_hand():
    growth = {"growth.a2": 15000, "growth.b2": 200, "growth.b1": 0.2, "growth.b3": 0.3}
    n = wide(simulate(27, {"age0.rate": 3e-4} | growth)).to_numpy()
    usual = RATES["length_mm"].to_numpy(float)
    length = usual.copy()
    length[2:5] = usual[1:4] * 0.8 + 15000 / (200 + START[1:4].sum())
    length[5:] = usual[4:7] * 0.7 + 75
    assert n[3, 0] == pytest.approx(3e-4 * n[1] @ (EGGS * (length / usual) ** 3.1795))


def test_observed_density_and_depensation_by_hand(series):
    curve = {"p": 2e-4, "g": 1e6, "m": 1e4, "h": 2e4}
    survival = [
        {"ages": [0], "form": "depensatory", "density": "observed"} | curve,
        {"ages": [1], "form": "compensatory", "density": "observed", "a": 0.1, "b": 0.01},
    ]
    result = fit(series, {"fixed": {"survival": survival}})
    n = wide(result.tables["fitted"].query("hypothesis == 'fixed'"), "fitted").to_numpy()
    seen = wide(series).to_numpy()
    eggs = seen[:-2] @ EGGS
    recruits = 2e-4 * eggs * np.exp(-eggs / 1e6 - 1e4 * eggs / (4e8 + eggs**2))
    np.testing.assert_allclose(n[2:, 0], recruits)
    np.testing.assert_allclose(n[1:, 1], n[:-1, 0] * np.exp(-0.1 - 0.01 * seen[:-1, 0]))
    assert result.tables["ranking"]["k"][0] == 0


def test_a_perturbation_multiplies_or_resets():
    calm, hit = (wide(simulate(n, {"age0.rate": 3e-4})) for n in (1, 4))
    np.testing.assert_allclose(hit / calm, np.where(calm.index < 1991, 1, 0.1)[:, None] + 0 * calm)
    reset = {"perturbation": {"year": 1991, "numbers": START}}
    again = wide(simulate(4, {"age0.rate": 3e-4}, settings=reset))
    np.testing.assert_allclose(again.loc[1991:], calm.loc[:1981])


@pytest.mark.parametrize(
    ("hypothesis", "parameters", "rate"),
    [(4, {"age0.rate": 0.000383}, 1.1237), (8, {"age0.a": 7.954, "age0.b": 0.0001}, 1.102)],
)
def test_published_models_that_grow_without_limit(hypothesis, parameters, rate):
    total = wide(simulate(hypothesis, parameters, last=2100)).sum(axis=1)
    assert total[2100] / total[2099] == pytest.approx(rate, abs=0.001)


@pytest.mark.parametrize(
    ("hypothesis", "parameters", "level"),
    [(25, MODEL_25, 69.5), (20, {"age0.rate": 3e-4, "age1.a": 1e-4, "age1.b": 0.0015}, 182.5)],
)
def test_published_models_that_level_off(hypothesis, parameters, level):
    total = wide(simulate(hypothesis, parameters, last=2400)).loc[2400].sum()
    assert total == pytest.approx(level, abs=0.1)


@pytest.mark.parametrize(("twice", "steady"), [(False, 0.000226), (True, 0.000265)])
def test_survival_that_holds_the_stock_steady(twice, steady):
    settings = {"fecundity.maturity_twice": twice}
    total = wide(simulate(1, {"age0.rate": steady}, last=2100, settings=settings)).sum(axis=1)
    assert total[2100] / total[2099] == pytest.approx(1, abs=0.0005)


def test_eggs_from_length_and_maturity_match_the_published_column():
    computed = simulate(
        1,
        {"age0.rate": 3e-4},
        vital_rates=RATES.drop(columns="eggs_per_female"),
        settings={"fecundity.coefficient": 10**-3.0202},
    )
    assert wide(computed).loc[1972, 1] == pytest.approx(3e-4 * START @ EGGS, rel=0.01)


GENERATORS = {
    4: {"age0.rate": 0.000383},
    5: {"age0.a": 0.0001, "age0.b": 1.5389},
    14: {"age0.rate": 0.0004, "age1.a": 0.0001, "age1.b": 0.0138},
    16: {"age0.rate": 0.0004, "age1.a": 0.0001, "age1.b": 0.004},
    25: MODEL_25,
}


@pytest.mark.parametrize("truth", GENERATORS)
def test_a_strong_signal_recovers_its_hypothesis(truth):
    data = simulate(truth, GENERATORS[truth], cv=0.03, seed=truth)
    best = fit(data, [1, 21, *GENERATORS]).tables["ranking"].iloc[0]
    assert best["hypothesis"] == str(truth)
    assert best["akaike_weight"] > 0.9


GROWTH = {"growth.a2": 15000, "growth.b2": 200, "growth.b1": 0.4, "growth.b3": 0.4}
WITH_GROWTH = GENERATORS | {
    21: GROWTH | {"age0.rate": 0.0004},
    27: GROWTH | {"age0.rate": 0.0003, "growth.b1": 0.1, "growth.b3": 0.2528},
}


@pytest.mark.long
@pytest.mark.parametrize("truth", WITH_GROWTH)
def test_a_strong_signal_puts_its_hypothesis_first_of_all_29(truth):
    data = simulate(truth, WITH_GROWTH[truth], cv=0.03, seed=truth)
    assert fit(data, HYPOTHESES).tables["ranking"]["hypothesis"][0] == str(truth)


@pytest.mark.parametrize("truth", [4, 5, 16, 25])
def test_a_series_without_noise_gives_back_its_parameters(truth):
    found = fit(simulate(truth, GENERATORS[truth]), [truth]).tables["parameters"]
    for name, value in GENERATORS[truth].items():
        margin = 1e-3 if name.endswith(".a") else 0
        estimate = found.set_index("parameter")["estimate"][name]
        assert estimate == pytest.approx(value, rel=1e-3, abs=margin)


def test_yearly_rates_come_back_under_their_years():
    rates = {f"age0.rate.{year}": 1e-4 * (1 + year % 4) for year in range(1971, 2001)}
    found = fit(simulate(2, rates), [2]).tables["parameters"].set_index("parameter")
    assert found["estimate"].to_dict() == pytest.approx(rates, rel=1e-3)


def test_a_thirtieth_hypothesis_and_an_estimated_perturbation():
    part = {"ages": [5, 6], "form": "compensatory", "a": 0.2, "b": [0, 1]}
    new = {"30": {"survival": [part], "perturbation": True}}
    truth = {"age0.rate": 3e-4, "age5-6.a": 0.2, "age5-6.b": 0.1, "perturbation.multiplier": 0.4}
    data = simulate(30, truth, settings={"hypotheses": new})
    result = fit(data, new, **{"perturbation.multiplier": [0.01, 1]})
    found = result.tables["parameters"].set_index("parameter")["estimate"]
    assert found.to_dict() == pytest.approx(truth, rel=1e-3)
    assert result.tables["ranking"]["k"][0] == 3


def test_an_older_first_age_and_a_plus_group_by_hand(series):
    data = series.query("2 <= age <= 5").astype({"age": str}).replace({"age": {"5": "5+"}})
    fixed = {"survival": [{"ages": [0], "form": "constant", "rate": 2e-4}]}
    result = fit(data, {"fixed": fixed})
    n = wide(result.tables["fitted"].query("hypothesis == 'fixed'"), "fitted").to_numpy()
    np.testing.assert_allclose(n[3:, 0], 2e-4 * n[:-3] @ EGGS[1:5])
    np.testing.assert_allclose(n[1:, 3], n[:-1, 2:] @ SURVIVAL[3:5])


def test_survival_from_the_series_is_the_ratio_of_sums():
    data = simulate(1, {"age0.rate": 3e-4})
    result = fit(data, [1], survival_from="data")
    assert "0.653, 0.571, 0.388, 0.302, 0.302, 0.401, 0.45, 0." in result.notices[0]


def test_long_and_wide_tables_agree(series):
    layouts = [
        series,
        wide(series).add_prefix("Age "),
        wide(series).T.add_prefix("X"),
        wide(series),
    ]
    rss = [fit(data, [4]).tables["ranking"]["rss"][0] for data in layouts]
    np.testing.assert_allclose(rss, rss[0], rtol=1e-12)


def test_a_missing_year_is_unknown_and_not_zero():
    data = simulate(16, GENERATORS[16]).query("year != 1980")
    result = fit(data, [17])  # the same hypothesis, on observed densities
    assert result.tables["ranking"]["rss"][0] < 1e-3
    assert "8 year-and-age cells" in result.notices[0]


def test_real_catch_at_age_from_lake_superior():
    path = shared("cases/gl-fsadata-perch-and-recruitment/YPerchCB1.csv")
    result = ecology.hypotheses(data=path, settings={"century": 1900})
    ranking, fitted = result.tables["ranking"], result.tables["fitted"]
    assert set(ranking["hypothesis"]) == set(PAPER.index[PAPER["perturbation"] == 0])
    assert ranking["converged"].all()
    assert fitted.query("year == 1978 and age == 1")["observed"].iloc[0] == 805
    assert not result.simulated
    assert "published_ranking" not in result.tables
    assert "1991, is outside 1974 to 1988" in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda d: pd.concat([d, d[:1]]), "row 250: repeats"),
        (lambda d: d.assign(cpue=d["cpue"].mask(d.index == 9, -1)), "row 11.*negative"),
        (lambda d: d[1:], "age 1 has no value in 1971"),
        (lambda d: d[:24], "under 5 years"),
        (lambda d: d[:0], "no values"),
        (lambda d: d.assign(cpue=0), "no fish"),
        (lambda d: d.query("age == 3"), "under two ages"),
        (lambda d: d.rename(columns={"cpue": "cpeu"}), "Did you mean"),
        (lambda d: d.drop(columns="age")[::8], "has no ages"),
        (lambda d: d.replace({"year": {2001: 20001}}), "1971 to 20001"),
        (lambda d: d.astype({"age": str}).replace({"age": {"5": "5+"}}), "not the oldest"),
        (lambda d: d.astype({"age": str}).replace({"age": {"8": "8+"}}), "its survival is 0"),
    ],
)
def test_a_bad_series_is_named(series, change, words):
    with pytest.raises(sca.InputError, match=words):
        fit(change(series), [1])


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ([{"ages": [0, 1], "form": "constant"}], "part of its own"),
        ([{"ages": [2, 4], "form": "constant"}], "no gap"),
        ([{"ages": [1], "form": "constant"}] * 2, "share an age"),
        ([{"ages": [1], "form": "constant", "delay": 3}], "no use for delay"),
        ([{"ages": [1], "form": "constant", "rate": 2}], "above 1"),
        ([{"ages": [1], "form": "compensatory", "a": [2, 1]}], "lowest, highest"),
        ([{"ages": [1], "form": "compensatory", "dealy": 3}], "Did you mean 'delay'"),
        ([{"ages": [8], "form": "constant"}], "does not follow age 8"),
    ],
)
def test_a_bad_hypothesis_is_named(series, parts, words):
    with pytest.raises(sca.InputError, match=words):
        fit(series, {"new": {"survival": parts}})


def test_with_no_lengths_only_the_hypotheses_of_growth_are_left_out(series):
    growth = {"growth": {"ages": [2, 3, 4]}}
    settings = {"hypotheses": {"plain": {}, "crowded": growth}, "starts": 1}
    rates = RATES.drop(columns="length_mm")
    result = ecology.hypotheses(data=series, vital_rates=rates, settings=settings)
    assert list(result.tables["ranking"]["hypothesis"]) == ["plain"]
    assert any("`length`" in warning and "crowded" in warning for warning in result.warnings)


def test_lengths_in_cm_do_not_meet_growth_in_mm(series):
    in_cm = RATES.assign(length=RATES["length_mm"] / 10).drop(columns="length_mm")
    with pytest.raises(sca.InputError, match="lengths in mm"):
        ecology.hypotheses(data=series, vital_rates=in_cm)


def test_simulating_names_what_is_wrong():
    with pytest.raises(sca.InputError, match=r"(?s)'age2-4\.A'.*Did you mean.*'age2-4\.b'"):
        simulate(25, {"age2-4.A": 0.1})
