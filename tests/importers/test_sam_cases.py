"""SAM's own test stocks, read in place and fitted from our starts. Expected values are SAM's.

With -s, the fits print the rows of docs/evidence/state-space-sam.md.
"""

import numpy as np
import pandas as pd
import pytest
import stocks

import sca

COD, HADDOCK = "lowestoft-north-sea-cod", "sam-northeast-arctic-haddock"
COD_VARIANTS = ("mean-recruitment", "two-recruitment-levels", "ar-survey", "compound-symmetry-f")
COD_VARIANTS += ("unstructured-survey", "survey-plus-group")
CASES = [
    COD,
    *(f"{COD}/variants/{name}" for name in COD_VARIANTS),
    "sam-greenland-inshore-cod",
    "sam-mackerel-without-tags",
    "sam-eastern-bluefin-tuna",
    HADDOCK,
    *(f"{HADDOCK}/variants/{name}" for name in ("ricker", "beverton-holt")),
]
NLL, ESTIMATE, SD = 0.01, 0.001, 0.02  # the largest differences allowed; the last two are relative
pytestmark = pytest.mark.long


@pytest.mark.parametrize("case", CASES)
def test_laplace_reproduces_sam(case, tmp_path):
    folder, data = stocks.shared(f"cases/{case}"), stocks.shared(f"cases/{case.split('/')[0]}")
    imported = sca.import_model("sam", data, tmp_path, control=folder / "model.cfg")
    fit = sca.fit(imported.path, "laplace", default_priors=False, progress=False)

    peer = pd.read_csv(folder / "peer_results.csv")
    nll, peer_nll = fit.diagnostics["marginal_nll"], peer.query("quantity == 'nll'")["value"].item()
    peer = peer.query("quantity in ('ssb', 'f', 'recruitment')").astype({"year": int})
    both = peer.replace({"f": "fbar"}).merge(fit.timeseries(), on=["quantity", "year"])
    # SAM's SD is the estimate times the SD of its log, which our 95% interval gives.
    ours = both["estimate"] * np.log(both["upper"] / both["lower"]) / (2 * 1.959964)
    estimate = (both["estimate"] / both["value"] - 1).abs().max(skipna=False)
    sd = (ours / both["sd"] - 1).abs().max(skipna=False)
    print(f"\n| {case} | {peer_nll:.6f} | {nll:.6f} | {100 * estimate:.2g}% | {100 * sd:.2g}% |")

    assert len(both) == len(peer) == 3 * len(fit.model.settings.stock.years.values)
    assert nll == pytest.approx(peer_nll, abs=NLL)
    assert estimate < ESTIMATE
    assert sd < SD
    assert fit.converged
    n_fixed = len(pd.read_csv(folder / "peer_parameters.csv"))
    assert fit.diagnostics["aic"] == pytest.approx(2 * nll + 2 * n_fixed)
