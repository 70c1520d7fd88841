"""Reference points against worked values, a brute-force search and ASAP."""

import numpy as np
import pandas as pd
import pytest
import stocks
from pytest import approx
from scipy.optimize import brentq, curve_fit

import sca
from sca.advice.recruitment import fit_curve, unbounded
from sca.dynamics.equilibrium import equilibria
from sca.dynamics.stock_recruit import equilibrium_recruits
from sca.forms.recruitment import Curve
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design

PHI0 = np.exp(-0.2) + 3 * np.exp(-0.4) / (1 - np.exp(-0.2))
# Steepness 0.75 and one recruit unfished.
BEVERTON_HOLT = Curve(alpha=PHI0 * 0.25 / 3, beta=2.75 / 3, gamma=0.0)


def points(fit, *args, **keys):
    return fit.equilibrium(*args, **keys).reference_points().set_index("quantity")


def test_worked_values(toy):
    found = points(toy)["estimate"]
    assert found[["f35", "f01", "fmax"]].tolist() == approx([0.44512, 0.38627, 0.66474], abs=5e-6)
    assert found["yield_per_recruit_at_f_current"] == approx(0.80973, abs=5e-6)
    assert found[["f_current", "f_m", "spr_at_f35"]].tolist() == approx([0.3, 0.2, 0.35])
    assert found[["p_f_above_f_m", "p_f_above_f01"]].tolist() == [1, 0]


def levels(fit, curve, fbar=0.0):
    """Shaped as `fit.equilibrium` calls it, so that they share a compiled program."""
    own_years = np.tile(np.arange(8)[:, None], 2)
    shared = np.eye(8)[-1], np.full(41, fbar), np.asarray(True), own_years
    rows = fit._values(), Curve(*(np.array([x]) for x in curve[:3]))
    return over_draws(equilibria, build_design(fit.model.spec), *rows, shared=shared)


@pytest.mark.parametrize(
    ("timing", "phi0", "f35"), [(0, 11.9125, 0.44512), (0.5, 10.7789, 0.38506)]
)
def test_spawning_time(known, timing, phi0, f35):
    found = levels(known.three_ages(timing=float(timing)), BEVERTON_HOLT).points
    assert found.ssb_per_recruit[0, 0] == approx(phi0, abs=5e-5)
    assert found.fbar[0, -1] == approx(f35, abs=5e-6)


def per_recruit(f):
    f = f * np.array([0.2, 1.0, 0.5])
    z = 0.2 + f
    alive = np.array([1, np.exp(-z[0]), np.exp(-z[0] - z[1]) / (1 - np.exp(-z[2]))])
    return alive * f / z * (1 - np.exp(-z)) @ [0.5, 1, 3], alive @ [0, 1, 3] / PHI0


def test_worked_msy_and_f95(toy):
    found = levels(toy, BEVERTON_HOLT).points
    worked = [found.fbar[0, 5], found.catch[0, 5], found.ssb[0, 5]]
    assert worked == approx([0.41576, 0.75384, 3.71583], abs=5e-6)

    def short(f):
        catch, spr = per_recruit(f)
        return catch * (3 * spr - 0.25) / (2.75 * spr) - 0.95 * 0.75384

    assert found.fbar[0, 6] == approx(brentq(short, 0.01, 0.41576), abs=1e-5)


def test_beyond_collapse_everything_is_zero(toy):
    f = brentq(lambda f: per_recruit(f)[1] - 0.05, 0.1, 20)
    found = levels(toy, BEVERTON_HOLT, f).curves
    assert [found.recruitment[0, 0], found.ssb[0, 0], found.catch[0, 0]] == [0, 0, 0]


def test_a_ricker_equilibrium_replaces_itself():
    recruits = float(equilibrium_recruits(Curve(0.5, 0.0, 0.01), 3.0))
    assert recruits == approx(2 * 3 * recruits * np.exp(-0.01 * 3 * recruits)) and recruits > 0


def test_a_steepness_is_kept_to(toy):
    found = points(toy, stock_recruit="beverton-holt", steepness=0.75)["estimate"]
    assert found["fmsy"] == approx(0.41576, abs=5e-6)
    assert found["msy"] / found["ssb_unfished"] == approx(0.75384 / PHI0, rel=1e-5)
    flat = points(toy, stock_recruit="beverton-holt", steepness=1)["estimate"]
    assert [flat["fmsy"], flat["ssb_unfished"]] == approx([0.66474, 1000 * PHI0], rel=1e-5)


def test_constant_recruitment_has_no_fmsy_where_there_is_no_fmax(known):
    """Even at an F so high that SSB per recruit rounds to zero."""
    fit = known.three_ages(selectivity=(1.0, 1.0, 1.0), weight=(1.0, 1.0, 1.0))
    table = points(fit, stock_recruit="beverton-holt", steepness=1)
    assert table.loc[["fmax", "fmsy", "msy"], "estimate"].isna().all()
    assert "without limit" in table["note"]["fmsy"]


def test_a_point_that_does_not_exist_is_missing_with_its_reason(known):
    table = points(known.three_ages(selectivity=(0.0, 0.0, 1.0), maturity=[1.0, 1.0, 0.1]))
    for name, reason in [("fmax", "without limit"), ("f35", "escape the gear"), ("f_m", "none of")]:
        assert table.loc[name, ["estimate", "lower", "upper"]].isna().all()
        assert reason in table.loc[name, "note"] and table.loc[name, "missing"] == 1


def test_years_are_averaged_and_closed_years_have_no_points(known):
    fit = known.three_ages(closed=[2008])
    table = points(fit, stock_recruit="ricker")
    assert table["estimate"].isna().all() and "nothing was fished" in table["note"]["f01"]
    found = points(fit, (2005, 2008))["estimate"]
    assert [found["f_current"], found["f01"]] == approx([0.3, 0.38627], abs=5e-6)


def test_a_stock_that_cannot_replace_itself_has_no_msy(known):
    fit = known.three_ages()
    fit.table.loc[fit.table["name"] == "initial_abundance", "value"] = 1e7
    table = points(fit, stock_recruit="ricker", recruitment_years=(2002, 2008))
    assert np.isnan(table["estimate"]["msy"]) and "replace itself" in table["note"]["msy"]


@pytest.mark.parametrize("method", ["ricker", "beverton-holt"])
def test_curves_are_the_least_squares_fits(method):
    def log_recruits(ssb, a, b):
        return np.log(a * ssb) - (b * ssb if method == "ricker" else np.log1p(b * ssb))

    rng = np.random.default_rng(1)
    ssb = rng.uniform(1, 20, 30)
    logs = log_recruits(ssb, 3, 0.2) + rng.normal(0, 0.3, 30)
    (a, b), _ = curve_fit(log_recruits, ssb, logs, (3, 0.2), xtol=1e-14, ftol=1e-14)
    curve, sd = fit_curve(method, ssb[None], np.exp(logs)[None], np.full((1, 30), 1 / 30))
    found = [1 / curve.alpha[0], (curve.gamma + curve.beta / curve.alpha)[0], sd[0]]
    assert found == approx([a, b, (logs - log_recruits(ssb, a, b)).std(ddof=2)], rel=1e-5)
    assert unbounded(fit_curve(method, ssb[None], ssb[None] ** 2, np.full((1, 30), 1 / 30))[0])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"years": (1990, 2008)}, "years: is 1990-2008"),
        ({"years": [2001, 2003, 2008]}, "key 'years'"),
        ({"stock_recruit": "hockey"}, "key 'stock_recruit'"),
        ({"steepness": 0.7}, "steepness: needs"),
        ({"stock_recruit": "ricker", "recruitment_years": (2001, 2004)}, "gives 3 years"),
    ],
)
def test_bad_requests(toy, keys, message):
    with pytest.raises(sca.InputError, match=message):
        toy.equilibrium(**keys)


@pytest.mark.slow
def test_yellowtail_matches_asap(yellowtail_map):
    peer = pd.read_csv(stocks.shared("reference/yellowtail/peer_results.csv"))
    names = ["f40", "f30", "f01", "fmax"]
    found = points(yellowtail_map, 2021, draws=60).loc[names]
    expected = peer.set_index("quantity")["value"][names]
    assert found["estimate"].tolist() == approx(expected.tolist(), rel=1e-3)
    assert ((found["lower"] < found["estimate"]) & (found["estimate"] < found["upper"])).all()
