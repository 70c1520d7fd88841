"""NUTS with no option set on real state-space stocks. `-s` shows the figures of the manual."""

import numpy as np
import pytest
import stocks
import wham_models

import sca

pytestmark = pytest.mark.long

CASES = {"cod": "lowestoft-north-sea-cod", "haddock": "sam-northeast-arctic-haddock"}


def model_of(name, folder):
    if name == "yellowtail":
        return wham_models.wham_model("ex1-m4", folder)
    sca.import_model("sam", stocks.shared(f"cases/{CASES[name]}"), folder)
    return sca.load(folder)


def ssb(fit):
    return fit.timeseries().query("quantity == 'ssb'")[["estimate", "lower", "upper"]].to_numpy()


def percent(ratio):
    return "{:+.1f}% ({:+.1f} to {:+.1f})".format(*100 * (np.quantile(ratio, [0.5, 0, 1]) - 1))


@pytest.mark.parametrize("name", [*CASES, "yellowtail"])
def test_the_posterior_converges_and_holds_the_maximum_likelihood(name, tmp_path):
    model = model_of(name, tmp_path / "model")
    posterior = sca.fit(model, progress=False)
    mode, bare = (
        sca.fit(model, "laplace", default_priors=x, progress=False) for x in (True, False)
    )

    shown = ("draws", "max_rhat", "min_ess_bulk", "min_ess_tail", "divergences", "retunings")
    print(name, {key: posterior.diagnostics[key] for key in shown})
    print("steps a draw", float(posterior.idata.sample_stats["n_steps"].mean()))
    print("SSB with priors", percent(ssb(mode)[:, 0] / ssb(bare)[:, 0]))
    print("SSB's median", percent(ssb(posterior)[:, 0] / ssb(bare)[:, 0]))
    table = bare.parameters()[["name", "age", "estimate"]].assign(
        with_priors=mode.parameters()["estimate"], median=posterior.parameters()["estimate"]
    )
    print(table[[parameter.of_spread for parameter in model.spec.parameters]].to_string())

    assert posterior.converged
    assert (ssb(posterior)[:, 1] < ssb(bare)[:, 0]).all()
    assert (ssb(bare)[:, 0] < ssb(posterior)[:, 2]).all()
