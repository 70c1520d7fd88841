"""A stock with every option of the data, through the report and the studies."""

import numpy as np
import observed_stock as made
import pytest
import solved_stocks

import sca
from sca.dynamics.derived import derive
from sca.inputs.parameter_values import read_values
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design
from sca.report.one_step import innovations
from sca.report.one_step.tables import residuals_at

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def fit():
    return sca.fit(made.stock()[0], "map", progress=False)


def test_the_fit_finds_the_stock(fit):
    model, truth = made.stock()
    true = sca.evaluate(model, truth).timeseries().query("quantity == 'ssb'")["estimate"]
    found = fit.timeseries().query("quantity == 'ssb'")
    assert fit.converged
    assert ((found["lower"] < true) & (true < found["upper"])).mean() > 0.8


def test_every_figure_is_drawn_and_the_fit_reopens(fit, tmp_path):
    sca.check(fit.model, output=tmp_path / "check")
    fit.save(tmp_path / "fit")
    again = sca.open_fit(tmp_path / "fit")
    assert again.model.tables["ages"].equals(fit.model.tables["ages"])
    assert {"closed_form_catchability", "other_data", "ageing_error"} < set(again.plot.names)


def test_an_averaged_row_is_judged_against_its_average(fit):
    table = fit.plot.table("discards").set_index("year")
    mean = table.loc[2011:2013, "estimate"].mean()
    assert table.loc[2013, "fitted_mean"] == pytest.approx(mean)
    assert table.loc[2013, "residual"] == pytest.approx((table.loc[2013, "observed"] - mean) / 8e3)


def test_a_joint_samples_shares_sum_to_one_over_the_sexes(fit):
    table = fit.plot.table("length_compositions").query("fleet == 'line' and year == 2012")
    np.testing.assert_allclose(table[["observed", "estimate"]].sum(), 1)
    assert table.groupby("sex")["length"].min().to_dict() == {"female": 18, "male": 25}


def test_residuals_of_samples_are_standard_normal_at_the_truth():
    """Folded tails would bias them, and so would an added share on one side."""
    found = []
    for seed in range(12):
        model, truth = made.stock(seed)
        table = residuals_at(model.spec, read_values(model, truth), seed).one_step
        found.append(table[table["data"].isin(["ages", "lengths", "age_at_length"])]["residual"])
    z = np.concatenate(found)
    assert len(z) > 4000 and abs(z.mean()) < 0.05 and abs(z.std() - 1) < 0.05


def test_reweighting_leaves_an_extra_sd_to_its_parameter():
    study = sca.reweight(made.stock()[0], "francis", max_iterations=1, progress=False)
    notes = study.table("reweight").query("iteration == 0").set_index(["term", "source", "sex"])
    assert notes.loc[("index", "nets", "both"), "note"] == "left to index.nets.extra_sd"
    assert 0.2 < notes.loc[("lengths", "line", "both"), "multiplier"] < 5


def test_a_peel_is_fitted_and_predicts_the_next_index():
    study = sca.retro(made.stock()[0], 1, method="map", progress=False)
    hindcasts = study.table("hindcast").dropna(subset=["observed", "predicted"])
    assert (
        len(hindcasts) and np.abs(np.log(hindcasts["predicted"] / hindcasts["observed"])).max() < 1
    )


def test_deviations_before_the_first_year_and_their_weights_reach_the_process_residuals():
    model, truth = solved_stocks.stock("platoons")
    values = read_values(model, truth)
    terms = over_draws(derive, build_design(model.spec), values[None]).terms
    parts = innovations.of_processes(model.spec)
    years = np.concatenate([part.labels["year"] for part in parts])
    assert years.tolist() == [*range(1994, 2010), 2011, 2012]
    weight = np.where((years >= 1999) & (years <= 2009), 2, 1)
    found = innovations.errors_of(parts, terms)[0]
    np.testing.assert_allclose(found, np.sin(1.7 * years) * np.sqrt(weight))
