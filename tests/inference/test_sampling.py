"""NUTS: the right posterior, by any path, repeatably, and honest when it has not converged."""

import threading

import jax
import numpy as np
import pandas as pd
import pytest
import stocks
from numpyro.infer.util import log_density
from scipy.stats import norm

import sca
from sca.inference.nuts import chains, kernel, sampler
from sca.inference.nuts.convergence import assess
from sca.inference.nuts.geometry import blank_geometry
from sca.posterior.compiling import Program, compiled
from sca.posterior.density import build_density, gradient_function, potential
from sca.posterior.transforms import to_values, unconstrain
from sca.stored.arviz_loading import import_arviz

pytestmark = pytest.mark.slow


def short(model, **options):
    with pytest.warns(sca.ConvergenceWarning):
        return sca.fit(model, **{"draws": 20, "warmup": 20, "progress": False} | options)


def test_converges_with_no_option_and_holds_the_truth(small_nuts):
    found = small_nuts.diagnostics
    assert (found["converged"], found["chains"], found["draws"]) == (True, 4, 1000)
    true = sca.evaluate(*stocks.small_stock()).timeseries().query("quantity == 'ssb'")["estimate"]
    ssb = small_nuts.timeseries().query("quantity == 'ssb'")
    assert true.between(ssb["lower"], ssb["upper"]).mean() > 0.5


def test_agrees_with_importance_sampling(small, small_nuts):
    """A route that shares neither the shear, the whitening nor NUTS."""
    density = build_density(small.spec)
    drawn = unconstrain(density.transform, small_nuts._values())
    normal = np.random.default_rng(0).normal(size=(12_000, density.size))
    proposals = drawn.mean(0) + 1.05 * normal @ np.linalg.cholesky(np.cov(drawn.T)).T
    at_each = compiled(jax.vmap(potential, (None, 0)), density, proposals)
    log_weights = (normal**2).sum(1) / 2 - np.asarray(at_each(density, proposals))
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    for level in (0.05, 0.5, 0.95):
        miss = (proposals < np.quantile(drawn, level, axis=0)) - level
        error = np.sqrt(weights**2 @ miss**2 + level * (1 - level) / 1000)
        assert (np.abs(weights @ miss) < 4 * error).all()


def test_the_vectorised_path_gives_the_same_posterior(small, small_nuts):
    together = sca.fit(small, vectorised=True, seed=5, progress=False)
    assert together.diagnostics["chain_method"] == "vectorised"
    assert together.converged
    ours, theirs = together._values(), small_nuts._values()
    ess = [fit.parameters()["ess_bulk"] for fit in (together, small_nuts)]
    error = theirs.std(0) * np.sqrt(1 / ess[0] + 1 / ess[1])
    assert (np.abs(ours.mean(0) - theirs.mean(0)) < 4 * error).all()
    np.testing.assert_allclose(ours.std(0), theirs.std(0), rtol=0.15)


def test_the_sampler_lowers_for_cuda():
    model = stocks.example("illinois")[0]
    density = build_density(model.spec)
    zero = np.zeros(density.size)
    geometry = blank_geometry(model.spec, density)
    sixteen = chains._stack([chains._new_chain(zero, np.zeros(2, np.uint32))] * 16)
    export = jax.export.export(jax.jit(kernel.advance_together), platforms=["cuda"])
    exported = export(density, geometry, sixteen, np.int64(1), np.zeros(()))
    assert exported.platforms == ("cuda",)
    assert exported.out_avals[-4].shape == (16, kernel.BATCH, len(zero))
    assert exported.out_avals[-4].dtype == np.float64


def test_a_missing_gpu_is_an_error(small):
    if jax.default_backend() == "gpu":
        pytest.skip("this machine has a GPU")
    with pytest.raises(sca.InputError, match="finds no GPU"):
        sca.fit(small, device="gpu")


def test_a_seed_gives_the_same_draws_on_any_number_of_cores(small):
    one, two, other = (short(small, seed=s, cores=c) for s, c in ((3, 1), (3, 2), (4, 2)))
    np.testing.assert_array_equal(one._values(), two._values())
    assert (one._values() != other._values()).all()
    assert [fit.diagnostics["chain_method"] for fit in (one, two)] == ["sequential", "parallel"]


def test_chains_overlap_although_jax_was_used_first(small, monkeypatch):
    jax.numpy.ones(3).block_until_ready()
    meeting, call = threading.Barrier(2, timeout=60), Program.__call__

    def in_step(program, *inputs):
        if isinstance(inputs[0], kernel.Chain):
            meeting.wait()
        return call(program, *inputs)

    monkeypatch.setattr(Program, "__call__", in_step)
    assert short(small, chains=2, cores=2).diagnostics["cores"] == 2


def test_draws_are_added_until_the_criteria_hold_or_the_cap_is_reached(small):
    extended = sca.fit(small, draws=30, max_draws=4000, progress=False)
    assert extended.converged
    assert 30 < extended.diagnostics["draws"] < 4000
    capped = short(small, max_draws=40)
    assert (capped.converged, capped.diagnostics["draws"]) == (False, 40)
    assert any("ESS" in fault for fault in capped.diagnostics["faults"])


def test_divergences_bring_a_finer_step_and_fresh_draws(small, monkeypatch):
    warm_up = sampler._warm_up

    def too_bold(own, *arguments):
        warm_up(own, *arguments)
        own.set_step_size(300 * own.tuned_step_size())  # too long even in 64 parts

    monkeypatch.setattr(sampler, "_warm_up", too_bold)
    found = sca.fit(small, progress=False).diagnostics
    assert found["converged"]
    assert found["retunings"] >= 1
    assert found["warmup"] > 200


def test_an_unsound_hessian_is_named_and_nuts_adapts(small):
    fit = short(
        small.with_settings({"weights.index": 0}), default_priors=False, warmup=10, chains=2
    )
    assert fit.diagnostics["warmup"] == 50
    assert "do not determine spring.catchability" in " ".join(fit.diagnostics["notes"])


@pytest.mark.parametrize(
    ("shift", "divergent", "fault"), [(0, 3, None), (0, 4, "diverged"), (0.6, 0, "R-hat of b")]
)
def test_the_criteria(shift, divergent, fault):
    draws = np.random.default_rng(0).normal(size=(4, 1000, 3))
    draws[0, :, 1] += shift
    draws[..., 2] = 7.0  # a fixed parameter
    faults = assess(draws, "abc", np.arange(4000) < divergent).faults()
    assert fault in faults[0] if fault else not faults


def test_arviz_sees_the_data_as_given(small):
    index = small.tables["index"].head(10)
    index.loc[[2, 5], "index"] = np.nan
    ages = small.tables["ages"].query("fleet == 'spring' and year <= 2005")
    idata = sca.fit(small.with_data(index=index, ages=ages), "map", progress=False).idata
    np.testing.assert_array_equal(idata.observed_data["index"], index["index"].dropna())
    np.testing.assert_array_equal(idata.observed_data["ages"].values.ravel(), ages["count"])
    assert sum(idata.log_likelihood[term].shape[2] for term in ("index", "ages")) == 13
    assert set(idata.log_likelihood.data_vars) == {"catch", "index", "ages"}


def test_stored_likelihoods_are_whole_densities(small, small_map, small_nuts):
    index = small.tables["index"]
    # A mode is stored exactly. A draw's prediction and its likelihood are each rounded.
    for fit, rounding in ((small_map, 0), (small_nuts, 2.0**-21)):
        idata = fit.idata
        predicted = idata.posterior["predicted"].sel(fleet="spring", sex="both")[0, 0]
        errors = np.log(index["index"] / predicted.to_numpy())
        expected = norm.logpdf(errors, 0, index["sd"])
        slack = rounding * (abs(errors) / index["sd"] ** 2 + abs(expected)).max()
        np.testing.assert_allclose(idata.log_likelihood["index"][0, 0], expected, atol=slack)
    rhat = import_arviz().rhat(idata, var_names=["ssb", "trawl.f"])
    assert max(rhat["ssb"].max(), rhat["trawl.f"].max()) <= small_nuts.diagnostics["max_rhat"]


def test_the_chance_of_overfishing_is_the_share_of_draws_with_low_spr(small_nuts, small_map):
    chance = small_nuts.reference_points().query("quantity == 'p_f_above_f35'")["estimate"]
    np.testing.assert_allclose(
        chance, (small_nuts.idata.posterior["spr"] < 0.35).mean(("chain", "draw"))
    )
    at_the_mode = small_map.reference_points().query("quantity == 'p_f_above_f35'")["estimate"]
    np.testing.assert_allclose(at_the_mode, chance, atol=0.1)


def test_the_numpyro_model_is_the_same_density(small):
    density, model = build_density(small.spec), sca.numpyro_model(small)
    start = unconstrain(density.transform, small.priors()["start"].to_numpy())
    point = np.random.default_rng(0).normal(0, 0.1, density.size)

    @jax.jit
    def run(coordinates):
        value, trace = log_density(model, (), {}, {"coordinates": coordinates})
        return value, trace["parameters"]["value"], trace["f35"]["value"]

    value, parameters, f35 = run(point)
    assert -value == pytest.approx(gradient_function(density)(start + point)[0])
    np.testing.assert_allclose(parameters, to_values(density.transform, start + point))
    series = sca.evaluate(small, small.priors().assign(value=np.asarray(parameters))).timeseries()
    pd.testing.assert_series_equal(
        series.query("quantity == 'f35'")["estimate"],
        pd.Series(f35),
        check_index=False,
        check_names=False,
    )
