"""Each option of the data against plain loops, which start from the fish that each fleet meets."""

import math
from collections import defaultdict
from functools import cache
from types import SimpleNamespace

import numpy as np
import observed_stock as made
import pytest
from scipy import stats
from scipy.special import gammaln

import sca
from sca.dynamics.derived import derive
from sca.dynamics.observations import predict
from sca.dynamics.unpacking import history
from sca.inputs.parameter_values import read_values
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design
from sca.posterior.pointwise import pointwise

FLEETS = ["line", "shorts", "nets", "autumn", "effort"]
EDGES, MIDPOINTS = np.array(made.EDGES), np.array(made.EDGES) + 1.0
WEIGHT = 1e-5 * MIDPOINTS**3


def _met(design, values):
    return predict(design, *history(design, values))


@cache
def case():
    model, truth = made.stock()
    catch = model.tables["catch"]
    catch.loc[(catch["fleet"] == "shorts") & (catch["year"] == 2020), "catch"] = 0.0
    model = model.with_data(catch=catch)
    values, design = read_values(model, truth), build_design(model.spec)
    seen, derived = over_draws(_met, design, values[None]), over_draws(derive, design, values[None])
    objective = sca.evaluate(model, truth).objective().groupby(["term", "source"])["value"].sum()
    return SimpleNamespace(
        model=model, tables=model.tables, seen=seen, derived=derived, objective=objective
    )


def taken(fleet, year, sex="both"):
    """By age and length."""
    seen, y, f = case().seen, year - 2011, FLEETS.index(fleet)
    timings = sorted({case().model.settings.length_timing(name) for name in FLEETS})
    shares = seen.length_shares[0, y, :, :, timings.index(0.8 if fleet == "autumn" else 0.5)]
    fish = seen.met[0, y, f][..., None] * seen.chance[0, y, f] * shares
    return fish.sum(0) if sex == "both" else fish[made.SEXES.index(sex)]


def as_compared(observed, predicted, tail, added, combined=0):
    """Each argument has a list of bins for each sex. Returns the two vectors that are compared."""
    observed, predicted = ([list(x) for x in both] for both in (observed, predicted))
    for vectors in (observed, predicted):
        if len(vectors) == 2:
            for i in range(combined):
                vectors[0][i] += vectors[1].pop(0)
        total = sum(map(sum, vectors))
        vectors[:] = [[x / total for x in own] for own in vectors]
    for o, p in zip(observed, predicted, strict=True):
        if tail is not None and sum(x > 0 for x in o) > 1:
            for end in (0, -1):
                while len(o) > 1 and o[end] <= tail + 1e-14:
                    for own in (o, p):
                        moved = own.pop(end)
                        own[end] += moved
    o, p = (np.concatenate(vectors) + added for vectors in (observed, predicted))
    return o / o.sum(), p / p.sum()


def multinomial(n, o, p):
    return n * sum(a * math.log(a / b) for a, b in zip(o, p, strict=True) if a)


def dirichlet(n, o, p, total):
    each = gammaln(n * o + total * p) - gammaln(total * p) - gammaln(n * o + 1)
    return -(gammaln(n + 1) + gammaln(total) - gammaln(n + total) + each.sum())


def into_bins(by_size, sizes, bins):
    found = np.zeros(len(bins))
    for size, fish in zip(sizes, by_size, strict=True):
        found[max(sum(edge <= size for edge in bins) - 1, 0)] += fish
    return found


def test_joint_lengths_with_combined_sexes_folded_tails_and_an_added_share():
    total, table, folded = 0, case().tables["lengths"].query("fleet == 'line'"), 0
    for (year, _, _), rows in table.groupby(["year", "sample", table["sex"] == "both"]):
        sexes = list(rows["sex"].unique())
        years = [2019, 2020] if year == 2020 else [year]
        fish = [sum(taken("line", y, sex).sum(0) for y in years) for sex in sexes]
        predicted = [into_bins(own, EDGES, made.LINE_BINS) for own in fish]
        observed = [rows.loc[rows["sex"] == sex, "count"] for sex in sexes]
        o, p = as_compared(observed, predicted, 0.02, 0.001, combined=2)
        total += multinomial(rows["sample_size"].iloc[0], o, p)
        folded += len(o) < (12 if len(sexes) == 2 else 7)
    assert folded > 3
    assert case().objective["lengths", "line"] == pytest.approx(0.5 * total, rel=1e-9)


def test_bins_that_split_the_stocks_and_leave_out_small_fish():
    total, millimetres = 0, np.arange(100, 500) / 10 + 0.05
    for year, rows in case().tables["lengths"].query("fleet == 'nets'").groupby("year"):
        fish = taken("nets", year).sum(0).repeat(20) * (millimetres > 18)
        predicted = into_bins(fish, millimetres, made.NET_BINS)
        total += dirichlet(90, *as_compared([rows["count"]], [predicted], None, 0.0), 120.0)
    assert case().objective["lengths", "nets"] == pytest.approx(total, rel=1e-9)


def test_a_fleet_without_rules_keeps_the_offset():
    total = 0
    for year, rows in case().tables["lengths"].query("fleet == 'shorts'").groupby("year"):
        fish = taken("shorts", year).sum(0)
        total -= rows["count"] @ np.log(fish / fish.sum() + 0.0001)
    assert case().objective["lengths", "shorts"] == pytest.approx(total, rel=1e-9)


def test_each_sample_of_ages_has_its_own_readers():
    total, table = 0, case().tables["ages"].query("fleet == 'line'")
    for (year, readers), rows in table.groupby(["year", "ageing_error"]):
        matrix = made.BLURRED if readers else np.eye(7)
        fish = [taken("line", year, sex).sum(1) @ matrix for sex in made.SEXES]
        predicted = [into_bins(own, made.AGES, made.AGE_BINS) for own in fish]
        o, p = as_compared(rows["count"].to_numpy().reshape(2, -1), predicted, None, 0.0001)
        total += dirichlet(60, o, p, 2.0 * 60)
    assert case().objective["ages", "line"] == pytest.approx(total, rel=1e-9)


def test_ages_at_length_have_a_least_size_and_lose_their_empty_ends():
    total = 0
    for (year, sex, low), rows in case().tables["age_at_length"].groupby(["year", "sex", "length"]):
        fish = taken("nets", year, sex)[:, np.isin(EDGES, [low, low + 2])].sum(1)
        total += multinomial(9, *as_compared([rows["count"]], [fish], 0.0, 0.01))
    assert case().objective["age_at_length", "nets"] == pytest.approx(total, rel=1e-6)


def test_two_surveys_pool_a_closed_form_and_an_extra_sd():
    rows = case().tables["index"].query("fleet != 'effort'")
    logs = np.log([taken(row.fleet, row.year).sum() for row in rows.itertuples()])
    averaged = (rows["year"] == 2015).to_numpy()
    logs[averaged] = 0.25 * logs[averaged] + 0.75 * np.log(taken("nets", 2014).sum())
    sd, error = rows["sd"].to_numpy() + 0.07, np.log(rows["index"].to_numpy()) - logs
    log_q = np.average(error, weights=sd**-2) + len(rows) / (2 * (sd**-2).sum())
    total = (((error - log_q) / sd) ** 2 / 2 + np.log(sd)).sum()
    assert case().objective["index"][["nets", "autumn"]].sum() == pytest.approx(total, rel=1e-9)
    shown = case().derived.predicted[0, 0, FLEETS.index("autumn")].sum()
    assert shown == pytest.approx(np.exp(log_q) * taken("autumn", 2011).sum())


def test_an_index_of_f_under_students_t():
    f = np.interp(range(10), [0, 6, 9], [0.1, 0.6, 0.3])
    z = np.log(case().tables["index"].query("fleet == 'effort'")["index"] / (12 * f)) / 0.1
    total = (2.5 * np.log(1 + z**2 / 4) + np.log(0.1)).sum()
    assert case().objective["index", "effort"] == pytest.approx(2 * total, rel=1e-9)


def test_damped_catch_and_discards_that_are_zero_or_averaged():
    total = defaultdict(float)
    for row in case().tables["catch"].itertuples():
        if row.fleet == "line":
            tonnes = taken("line", row.year).sum(0) @ WEIGHT / 1000
            error = math.log(1.1 * row.catch) - math.log(tonnes + 0.1 * row.catch)
            total["line"] += error**2 / (2 * 0.05**2)
        else:
            years = [2011, 2012, 2013] if row.year == 2013 else [row.year]
            error = row.catch - np.mean([taken("shorts", year).sum() for year in years])
            total["shorts"] += error**2 / (2 * 8e3**2) + math.log(8e3)
    assert (case().tables["catch"]["catch"] == 0).sum() == 1
    assert case().objective["catch"].to_dict() == pytest.approx(total, rel=1e-9)


def test_the_share_discarded_and_mean_sizes():
    total = 0
    for row in case().tables["share_discarded"].itertuples():
        gone, kept = taken("shorts", row.year).sum(), taken("line", row.year).sum()
        total += (row.share - gone / (gone + kept)) ** 2 / (2 * 0.03**2) + math.log(0.03)
    assert case().objective["share_discarded", "shorts"] == pytest.approx(total, rel=1e-9)
    total = 0
    for row in case().tables["mean_size"].itertuples():
        size = WEIGHT if row.measure == "weight" else MIDPOINTS
        error = row.mean - np.average(size, weights=taken(row.fleet, row.year).sum(0))
        total += 15.5 * math.log(1 + error**2 / (30 * row.sd**2)) + math.log(row.sd)
    assert case().objective["mean_size"].sum() == pytest.approx(total, rel=1e-9)


def test_the_stored_log_likelihood_has_its_constants():
    terms, tables = case().derived.terms, case().tables
    stored = pointwise(case().model.spec, terms, 1)[1].isel(chain=0, draw=0)
    sizes, means = tables["mean_size"], tables["length_at_age"]
    t = stats.t.logpdf(sizes["mean"], 30, terms["mean_size"].expected[0], sizes["sd"])
    np.testing.assert_allclose(stored["mean_size"], t)
    own = terms["length_at_age"]
    normal = stats.norm.logpdf(means["mean_length"], own.expected[0], own.sd[0])
    np.testing.assert_allclose(stored["length_at_age"], normal)

    rows = tables["ages"].query("fleet == 'nets' and year == 2020")
    o, p = as_compared([rows["count"]], [taken("nets", 2020).sum(1)], 0.0, 0.01)
    whole = gammaln(26) - gammaln(25 * o + 1).sum() + 25 * o @ np.log(p)
    assert stored["ages"].to_numpy()[-1] == pytest.approx(whole)


def test_saving_and_loading_keeps_the_labels(tmp_path):
    again = sca.load(case().model.save(tmp_path / "model"))
    for name, table in case().tables.items():
        assert list(again.tables[name]) == list(table)
        assert again.tables[name].select_dtypes("str").equals(table.select_dtypes("str"))
