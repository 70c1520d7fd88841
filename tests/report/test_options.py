"""The figures of the model's options, against arithmetic. All data here are simulated."""

from types import SimpleNamespace

import docx
import numpy as np
import openpyxl
import pytest
from option_stocks import MATURITY, WEIGHT, M, scales
from scipy import special, stats

from sca.report.comparison import ranking
from sca.report.documents.web_page import check_flags

pytestmark = pytest.mark.slow

AGES = np.arange(1, 8)


def modes(fit):
    """Each parameter's mode by name: one number, or an array."""
    by_name = fit.parameters().groupby("name")["value"]
    return {name: own.to_numpy().squeeze()[()] for name, own in by_name}


def wide(table, index, columns, values="estimate"):
    return table.pivot(index=index, columns=columns, values=values).to_numpy()


def logistic(size, l50, slope):
    return special.expit(slope * (size - np.reshape(l50, (-1, 1))))


def trawl_and_gillnet(fit):
    """F of landings by the trawl, of its dead discards and of the gill nets: year, age."""
    value, tables = modes(fit), fit.model.tables
    effort = tables["catch"].query("fleet == 'trawl'")["effort"].to_numpy()
    caught = logistic(AGES, value["trawl.l50"], value["trawl.slope"])
    caught *= (value["trawl.catchability"] * effort)[:, None]
    kept = logistic(AGES, value["released.l50"], value["released.slope"])
    length = wide(tables["schedules"], "year", "age", "value")
    bell = np.exp(-((np.log(length / value["gillnet.peak"]) / value["gillnet.spread"]) ** 2) / 2)
    return caught * kept, caught * (1 - kept) * 0.6, value["gillnet.catchability"] * bell


def test_totals_are_judged_by_their_estimated_sd(full_map):
    objective = full_map.objective().groupby(["term", "source"])["value"].sum()
    for name, term in (("catch", "catch"), ("discards", "catch"), ("index", "index")):
        for fleet, own in full_map.plot.table(name).groupby("fleet"):
            found = (own["residual"] ** 2 / 2 + np.log(own["sd"])).sum()
            assert found == pytest.approx(objective[term, fleet])
    sds = full_map.plot.table("index").groupby("fleet")["sd"].mean()
    assert sds.to_dict() == pytest.approx(
        {"spring": modes(full_map)["index.spring.sd"], "logbook": 0.1}
    )


def test_landings_and_discards_stay_apart(full_map):
    plot, (landed, discarded, netted) = full_map.plot, trawl_and_gillnet(full_map)
    numbers = wide(full_map.at_age(), "year", "age", "abundance")
    z = M + landed + discarded + netted
    dying = numbers * (1 - np.exp(-z)) / z
    assert set(plot.table("catch")["fleet"]) == {"trawl", "gillnet"}
    landings, discards = plot.table("catch", fleet="trawl"), plot.table("discards")
    assert landings["estimate"].to_numpy() == pytest.approx((landed * dying) @ WEIGHT)
    assert discards["estimate"].to_numpy() == pytest.approx((discarded * dying).sum(1))
    assert discards["observed"].isna().sum() == 5
    assert [ax.get_ylabel() for ax in plot.catch().axes] == ["Landings (t)", "Catch (thousands)"]
    assert plot.discards().axes[0].get_ylabel() == "Dead discards (thousands)"
    assert plot.mean_age(fleet="released").axes[0].get_title("left") == "released (discards)"

    rates = {"trawl landings": landed, "trawl dead discards": discarded, "seine": 0 * landed}
    for cause, f in rates.items():
        shown = plot.table("mortality", cause=f"F, {cause}")["estimate"].to_numpy()
        assert shown == pytest.approx(np.average(f[:, 2:6], 1, numbers[:, 2:6]))


def test_yield_is_landings(full_map):
    table = full_map.plot.table("per_recruit", quantity="yield_per_recruit")
    multiple = (table["fbar"] / table["f_that_year"]).to_numpy()[:, None]
    landed, discarded, netted = (multiple * f[-1] for f in trawl_and_gillnet(full_map))
    z = M + landed + discarded + netted
    alive = np.exp(z - z.cumsum(1))
    alive[:, -1] /= 1 - np.exp(-z[:, -1])
    expected = (alive * (landed + netted) / z * (1 - np.exp(-z))) @ WEIGHT
    assert table["estimate"].to_numpy() == pytest.approx(expected)


def test_curves_that_change_are_shown_in_each_year(full_map):
    plot, value = full_map.plot, modes(full_map)
    trawl = logistic(AGES, value["trawl.l50"], value["trawl.slope"])
    bell = trawl_and_gillnet(full_map)[2] / value["gillnet.catchability"]
    for fleet, expected in {"trawl": trawl, "logbook": trawl, "gillnet": bell}.items():
        by_year = plot.table("selectivity_by_year", fleet=fleet)
        assert wide(by_year, "year", "size") == pytest.approx(expected)
        latest = plot.table("selectivity", fleet=fleet)
        assert latest["estimate"].to_numpy() == pytest.approx(expected[-1])
        assert "as in 2020" in latest["years"][0]
    assert "shared with trawl" in plot.table("selectivity", fleet="logbook")["years"][0]
    assert "released" not in set(plot.table("selectivity")["fleet"])
    kept = logistic(AGES, value["released.l50"], value["released.slope"])[0]
    assert plot.table("retention")["estimate"].to_numpy() == pytest.approx(kept)


def test_the_stock_recruit_curve_and_its_deviations(full_map):
    plot, value = full_map.plot, modes(full_map)
    alive = np.exp(M - np.cumsum(M))
    alive[-1] /= 1 - np.exp(-M[-1])
    r0, h = value["unfished_recruitment"], value["steepness"]
    s0 = r0 * alive @ (WEIGHT * MATURITY)

    def beverton_holt(ssb):
        return 4 * h * r0 * ssb / ((1 - h) * s0 + (5 * h - 1) * ssb)

    curve = plot.table("stock_recruit").dropna(subset="curve")
    assert curve["curve"].to_numpy() == pytest.approx(beverton_holt(curve["ssb"].to_numpy()))
    assert (curve["curve_lower"] < curve["curve"])[1:].all()
    assert (curve["curve_upper"] > curve["curve"])[1:].all()
    ssb, warmth = plot.table("ssb")["estimate"], full_map.model.tables["covariates"]["value"]
    expected = np.log(value["recruitment"] / beverton_holt(np.append(ssb[0], ssb[:-1])))
    expected -= value["covariate_effect"] * (warmth - warmth.mean()).to_numpy()
    assert plot.table("recruitment_deviations")["estimate"].to_numpy() == pytest.approx(expected)
    scores = plot.table("priors", group="recruitment deviations")["estimate"].to_numpy()
    assert scores == pytest.approx(expected / value["recruitment.deviations.sd"])


def test_estimated_noise_stands_beside_what_was_stated(full_map):
    value, plot = modes(full_map), full_map.plot
    table = plot.table("noise").set_index(["parameter", "measure"])[["stated", "estimate"]]
    theta = value["ages.trawl.theta"]
    effective = (1 + 150 * theta) / (1 + theta)
    assert table.loc["ages.trawl.theta", "sample_size"].tolist() == pytest.approx([150, effective])
    stated = {"index.spring.sd": 0.1, "recruitment.deviations.sd": 0.6, "walk.trawl.l50.sd": 0.08}
    for name, sd in stated.items():
        assert table.loc[name, "sd"].tolist() == pytest.approx([sd, value[name]])
    sizes = plot.table("age_compositions").groupby("fleet")["effective_size"].mean()
    assert sizes[["trawl", "spring"]].tolist() == pytest.approx([effective, 150])
    steps = plot.table("priors", group="trawl.l50 steps")["estimate"].to_numpy()
    assert steps == pytest.approx(np.diff(np.log(value["trawl.l50"])) / value["walk.trawl.l50.sd"])


def test_overdispersed_samples_raise_no_flag_once_theta_is_estimated(full_map):
    plot = full_map.plot
    assert set(check_flags(plot)) <= {"Priors"}
    assert 0.8 < plot.table("age_residuals", fleet="trawl")["residual"].std() < 1.2
    assert 0.6 < plot.table("mean_age", fleet="trawl")["residual"].std() < 1.4
    # The true theta, 0.4, makes 150 fish vary as 43.6 do: 1.85 times as widely.
    shares = plot.table("age_compositions", fleet="trawl").query("estimate > 0.15")
    binomial = 2 * 1.96 * np.sqrt(shares["estimate"] * (1 - shares["estimate"]) / 150)
    assert 1.6 < ((shares["upper"] - shares["lower"]) / binomial).mean() < 2.4


def test_each_ageing_matrix_is_shown_with_its_years(full_map):
    early, late = (
        wide(full_map.plot.table("ageing_error", years=years), "true_age", "age", "share")
        for years in ("1996-2007", "2008-2020")
    )
    assert early == pytest.approx(wide(scales(), "true_age", "age", "share"))
    assert late[3, 3] == pytest.approx(2 * stats.norm.cdf(0.5 / 0.3) - 1)


def test_ages_at_length_have_a_fit_and_residuals(sized_map):
    plot, data = sized_map.plot, sized_map.model.tables["age_at_length"]
    sample = data.query("year == 2010 and sex == 'male' and length == 31")
    (row,) = plot.table("age_at_length", year=2010, sex="male", length=32.5).itertuples()
    assert row.observed == pytest.approx(np.average(sample["age"], weights=sample["count"]))
    assert (row.last_length, row.sample_size) == (35.5, 15)
    table = plot.table("age_at_length")
    assert table["observed"].between(table["lower"] - 1e-9, table["upper"] + 1e-9).mean() > 0.9
    z = plot.table("age_at_length_residuals")["residual"]
    assert stats.kstest(z, "norm").pvalue > 0.01
    assert plot.table("pit", data="age at length")["count"][0] == len(z) > 200
    assert len(plot.table("data", data="age_at_length")) == 8


def test_the_same_data_are_known_whatever_is_assumed_of_their_noise(sized_map):
    base = sized_map.model

    def same(model):
        other = SimpleNamespace(model=model, settings=model.settings)
        return ranking._same(ranking.observations(sized_map), ranking.observations(other))

    assumed = {
        "likelihood.dirichlet_multinomial": ["age_at_length"],
        "likelihood.estimate_sd": ["index"],
        "surveys.nets.ageing_error": None,
        "recruitment": None,
    }
    assert same(base.with_settings(assumed))
    assert not same(base.with_settings({"weights": {"age_at_length": 0.5}}))
    keyed = base.tables["age_at_length"]
    assert not same(base.with_data(age_at_length=keyed.assign(count=keyed["count"] + 1)))
    narrower = keyed["last_length"].mask(keyed["length"] == 13, 13)
    assert not same(base.with_data(age_at_length=keyed.assign(last_length=narrower)))


@pytest.mark.long
def test_the_exports_hold_the_options(full_map, tmp_path):
    full_map.report(tmp_path, excel=True, word=True)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for words in ("F counts landings and dead discards", "released (discards): Age samples"):
        assert words in page
    assert ">nan<" not in page
    sheets = openpyxl.load_workbook(tmp_path / "report.xlsx", read_only=True).sheetnames
    assert {"discards", "retention", "noise", "ageing_error"} < set(sheets)
    summary = docx.Document(str(tmp_path / "report.docx"))
    assert len(summary.inline_shapes) == page.count("<img ")
    firsts = {row.cells[0].text for table in summary.tables for row in table.rows}
    assert {"steepness", "spring index", "trawl (landings) ages"} < firsts
