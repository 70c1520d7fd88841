"""Each figure's numbers, against the data, arithmetic or another route."""

import numpy as np
import pytest

import sca
from sca.report.documents.web_page import check_flags

pytestmark = pytest.mark.slow


def test_a_figure_draws_its_table_and_that_is_the_timeseries(small_nuts):
    series = small_nuts.timeseries().query("quantity == 'ssb'")
    table, figure = small_nuts.plot.table("ssb"), small_nuts.plot.ssb()
    (ax,) = figure.axes
    assert table["upper"].tolist() == series["upper"].tolist()
    assert ax.lines[0].get_ydata().tolist() == series["estimate"].tolist()
    assert ax.get_ylabel() == "Spawning biomass (t)"
    assert all(label.get_text().isdigit() for label in ax.get_xticklabels())
    assert [text.get_text() for text in figure.texts] == ["Simulated data"]
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_keywords_choose_rows_and_mistakes_name_the_choices(small_nuts):
    plot = small_nuts.plot
    assert len(plot.age_compositions().axes) == 2
    assert len(plot.age_compositions(fleet="spring").axes) == 1
    assert len(plot.table("age_compositions", fleet="spring", year=[2001, 2002])) == 10
    with pytest.raises(sca.InputError, match="Did you mean 'spring'"):
        plot.index(fleet="sprng")
    with pytest.raises(sca.InputError, match="nothing to draw"):
        plot.mean_length()
    with pytest.raises(AttributeError, match="Did you mean 'ssb'"):
        plot.sbb()


def test_recruits_are_paired_with_the_spawners_of_their_birth(illinois_map):
    series = illinois_map.timeseries().set_index(["quantity", "year"])["estimate"]
    table = illinois_map.plot.table("stock_recruit").set_index("year")
    assert list(table.index) == list(range(1986, 2001))
    assert table.loc[1998, "ssb"] == series["ssb", 1998]
    assert table.loc[1998, "recruits"] == series["recruitment", 2000]


def test_mortality_by_cause_adds_up_to_the_reported_f(illinois_map):
    table = illinois_map.plot.table("mortality")
    rates = table.pivot(index=["sex", "year"], columns="cause", values="estimate")
    fbar = illinois_map.timeseries().query("quantity == 'fbar'")["estimate"].to_numpy()
    assert (rates["F, commercial"] + rates["F, recreational"]).to_numpy() == pytest.approx(fbar)
    assert rates["Total (Z)"].to_numpy() == pytest.approx(fbar + 0.37)
    assert rates.loc[("female", 1997), "F, commercial"] == 0


def test_per_recruit_curves_match_baranov(small_map):
    table = small_map.plot.table("per_recruit")
    curves = table.pivot(index="fbar", columns="quantity", values="estimate")
    pattern = small_map.at_age().query("year == 2012")["f"].to_numpy() / table["f_that_year"][0]
    weight, mature = np.array([0.1, 0.3, 0.6, 0.9, 1.2]), np.array([0, 0.3, 0.8, 1, 1])

    def per_recruit(fbar):
        z = 0.3 + fbar * pattern
        alive = np.exp(z - z.cumsum())
        alive[-1] /= 1 - np.exp(-z[-1])
        return alive @ (weight * mature), alive @ (weight * fbar * pattern / z * (1 - np.exp(-z)))

    expected = np.array([per_recruit(fbar) for fbar in curves.index])
    assert curves["spr"].to_numpy() == pytest.approx(expected[:, 0] / expected[0, 0])
    assert curves["yield_per_recruit"].to_numpy() == pytest.approx(expected[:, 1])


def test_the_spr_curve_of_a_stock_with_lengths_passes_through_its_reference_point(illinois_map):
    curve = illinois_map.plot.table("per_recruit", quantity="spr")
    at_f35 = np.interp(curve["f_reference"][0], curve["fbar"], curve["estimate"])
    assert at_f35 == pytest.approx(0.35, abs=0.001)


def test_fitted_values_give_the_objective(illinois_map):
    objective = illinois_map.objective().groupby("term")["value"].sum()
    for term in ("catch", "index"):
        table = illinois_map.plot.table(term)
        assert (table["residual"] ** 2 / 2 + np.log(table["sd"])).sum() == pytest.approx(
            objective[term]
        )
    for term, offset in (("age", 0.001), ("length", 0.0001)):
        table = illinois_map.plot.table(f"{term}_compositions")
        terms = table["sample_size"] * table["observed"] * np.log(table["estimate"] + offset)
        assert -terms.sum() == pytest.approx(objective[f"{term}s"])


def test_observed_means_and_closed_years_come_from_the_data(illinois_map):
    sample = illinois_map.model.tables["lengths"].query("fleet == 'commercial' and year == 1990")
    shown = illinois_map.plot.table("mean_length", fleet="commercial", year=1990)
    assert shown["observed"][0] == pytest.approx(
        np.average(sample["length"] + 0.5, weights=sample["count"])
    )
    closed = illinois_map.plot.table("catch", fleet="commercial", year=range(1997, 2003))
    assert (closed[["estimate", "observed"]] == 0).all(axis=None)


def test_numbers_at_age_add_the_sexes(illinois_map):
    summed = illinois_map.at_age().groupby(["year", "age"])["abundance"].sum()
    shown = illinois_map.plot.table("numbers_at_age")["estimate"]
    assert shown.to_numpy() == pytest.approx(summed.to_numpy())


def test_each_block_of_selectivity_is_its_own_curve(illinois_map):
    value = illinois_map.parameters().set_index("name")["value"]
    curve = illinois_map.plot.table("selectivity", fleet="recreational", years="Other years")
    slope, l50 = value["recreational.slope"], value["recreational.l50"]
    expected = 1 / (1 + np.exp(-slope * (curve["size"] - l50)))
    assert curve["estimate"].to_numpy() == pytest.approx(expected.to_numpy())
    slot = illinois_map.plot.table("selectivity", fleet="recreational", years="1997-2000")
    assert slot["estimate"].iloc[-1] < 0.01


def test_predictive_bands_hold_data_drawn_from_the_model(small_nuts):
    table = small_nuts.plot.table("age_compositions")
    assert table["observed"].between(table["lower"] - 1e-9, table["upper"] + 1e-9).mean() > 0.93
    assert (table["upper"] - table["lower"]).max() < 0.3  # 100 fish: at most 0.2, and the fit's
    assert set(check_flags(small_nuts.plot)) <= {"Priors", "Cross-validation"}


def test_overstated_precision_and_a_prior_that_decides_are_flagged(small):
    tight = {"dist": "normal", "mean": 1.5, "sd": 0.001}
    changes = {"weights": {"index": 25, "ages": 9}, "priors": {"spring.slope": tight}}
    flags = check_flags(sca.fit(small.with_settings(changes), "map", progress=False).plot)
    assert any("spring: residuals are" in flag for flag in flags["Fit to the data"])
    assert any("outside the band" in flag for flag in flags["Samples by year"])
    assert any("trawl ages: residuals are" in flag for flag in flags["Residuals"])
    assert "did not inform spring.slope:" in flags["Priors"][0]


def test_pooled_ages_and_sources_of_no_weight(small):
    changes = {"surveys.spring.last_age": 3, "weights": {"ages.trawl": 0}}
    plot = sca.fit(small.with_settings(changes), "map", progress=False).plot
    pooled = plot.table("age_compositions", fleet="spring", year=2005)
    assert pooled["age"].tolist() == [1, 2, 3]
    assert pooled[["estimate", "observed"]].sum().tolist() == pytest.approx([1, 1])
    assert set(plot.table("age_residuals")["fleet"]) == {"spring"}
    assert set(plot.table("age_residuals")["age"]) == {1, 2}
    assert not plot.table("data", fleet="trawl", data="ages")["fitted"].any()
    assert plot.data().legends[0].get_texts()[0].get_text() == "Given no weight"
    assert len(plot.age_compositions().axes) == 2
