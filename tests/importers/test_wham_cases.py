"""Laplace fits of yellowtail flounder against WHAM's, from our own starting values."""

import pandas as pd
import pytest
import stocks
import wham_models

import sca

pytestmark = pytest.mark.long


@pytest.mark.parametrize("name", wham_models.NAMES)
def test_the_marginal_likelihood_and_the_stock_are_whams(name, tmp_path):
    model = wham_models.wham_model(name, tmp_path / "imported")
    fit = sca.fit(model, "laplace", default_priors=False, progress=False)
    peer = pd.read_csv(stocks.shared(f"{wham_models.CASE}/models/{name}/peer_results.csv"))
    both = peer.replace({"f": "fbar"}).merge(fit.timeseries(), on=["quantity", "year"])
    gap = fit.diagnostics["marginal_nll"] - wham_models.options(name)["nll"]
    worst = (both["estimate"] / both["value"] - 1).abs().max()
    print(f"{name}: nll {gap:+.6f}, series {worst:.1e}, at bounds {fit.diagnostics['at_bound']}")
    assert fit.converged
    assert abs(gap) < 0.01
    assert len(both) == 3 * 44
    assert worst < 0.001
