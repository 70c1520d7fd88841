"""Advice from the two simulated stocks that use every option, and from an ASAP model."""

import re

import numpy as np
import option_stocks
import pandas as pd
import pytest
import stocks
from pytest import approx
from scipy.stats import norm

import sca

pytestmark = pytest.mark.long
LENGTHS = np.arange(11.5, 51, 3)


def run(fit, first_year, **scenarios):
    file = {"first_year": first_year, "years": 25, "draws": 2, "scenarios": scenarios}
    return fit.project(file)


@pytest.mark.parametrize(
    ("stock", "fishery", "discards", "counted"),
    [("full_map", "trawl", "released", 1.0), ("sized_map", "line", "shorts", 0.25)],
)
def test_a_replay_returns_the_fitted_landings_discards_and_stock(
    request, tmp_path, stock, fishery, discards, counted
):
    fit = request.getfixturevalue(stock)
    years = fit.settings.stock.years
    result = run(fit, years.first, same={})
    both = result.timeseries().merge(fit.timeseries(), on=["quantity", "year", "sex"])
    assert len(both) == len(fit.timeseries())
    assert both["estimate_x"].tolist() == approx(both["estimate_y"].tolist(), rel=1e-9)

    fitted = fit._draws("predicted").squeeze(("chain", "draw")).sum("sex")
    catch = result.catch().query("year <= @years.last").groupby(["quantity", "fishery"])["estimate"]
    for name in fit.settings.fisheries:
        assert catch.get_group(("catch", name)).tolist() == approx(fitted.sel(fleet=name).values)
    dead = catch.get_group(("dead_releases", fishery))
    assert dead.tolist() == approx(counted * fitted.sel(fleet=discards).values)

    result.save(tmp_path / "out")
    page = (tmp_path / "out/projection.html").read_text(encoding="utf-8")
    assert "Landings (t)" in page and "Dead releases (t)" in page
    written = pd.read_csv(tmp_path / "out/tables/projection.csv")["estimate"]
    again = fit.project(tmp_path / "out/scenarios-used.toml").timeseries()["estimate"]
    assert again.tolist() == approx(written.tolist(), nan_ok=True)


def by_loops(min_length=0, dying=0.0, in_equilibrium=False):
    """The sized stock's landings and dead releases by length in 2020; or those of one recruit."""
    hooked = 0.4 / (1 + np.exp(-0.4 * (LENGTHS - 24)))
    kept = 1 / (1 + np.exp(-0.7 * (LENGTHS - 28)))
    f_landed = hooked * kept * (min_length < LENGTHS)
    f_dead = hooked * ((1 - kept) * 0.25 + kept * (min_length > LENGTHS) * dying)
    met, alive, younger = 0.0, {"female": 0.5, "male": 0.5}, {}
    for row in (
        sca.evaluate(*option_stocks.sized_stock()).at_age().query("year == 2020").itertuples()
    ):
        linf, k, m = (48, 0.3, 0.25) if row.sex == "female" else (40, 0.35, 0.35)
        scale = {"female": 0.28, "male": 0.5}[row.sex] / np.mean(m + 0.2 / np.arange(1, 7))
        z = scale * (m + 0.2 / row.age) + f_landed + f_dead
        length = row.mean_length
        for _ in range(100):  # in equilibrium, until the plus group's length has settled
            mean = linf - (linf - length) * np.exp(-k / 2)
            shares = np.diff(norm.cdf([-np.inf, *range(13, 50, 3), np.inf], mean, 0.12 * mean))
            survival = np.exp(-shares @ z)
            per_recruit = alive[row.sex] / (1 - survival * (row.age == 6))
            if not in_equilibrium or row.age < 6:
                younger[row.sex] = length, per_recruit
                break
            joining_length, joining = younger[row.sex]
            mixed = np.average([joining_length, length], weights=[joining, per_recruit])
            length = linf - (linf - mixed) * np.exp(-k)
        alive[row.sex] *= survival
        met += (per_recruit if in_equilibrium else row.abundance) * shares * (1 - np.exp(-z)) / z
    return met * f_landed, met * f_dead


@pytest.mark.parametrize(("limit", "dying"), [({}, 0.25), ({"release_mortality": 0.9}, 0.9)])
def test_a_size_limit_acts_on_the_fish_that_retention_keeps(known, limit, dying):
    policy = {"fisheries": {"line": {"min_length": 34, **limit}}}
    result = run(known.at(*option_stocks.sized_stock()), 2020, only=policy)
    found = result.draws.isel(draw=0, year=0).squeeze()
    expected = np.sum(by_loops(34, dying), axis=1)
    assert [found["catch_numbers"].item(), found["dead_releases_numbers"].item()] == approx(
        expected
    )


def test_yield_per_recruit_is_the_weight_landed(known):
    table = known.at(*option_stocks.sized_stock()).equilibrium().reference_points()
    found = table.set_index("quantity")["estimate"]["yield_per_recruit_at_f_current"]
    assert found == approx(by_loops(in_equilibrium=True)[0] @ (1e-5 * LENGTHS**3))


def test_with_two_sexes_the_curve_gives_all_recruits_from_female_ssb(known):
    fit = known.at(*option_stocks.sized_stock())
    table = fit.equilibrium(2006).reference_points().set_index("quantity")["estimate"]
    file = {"years": 25, "first_year": 2006, "draws": 2, "recruitment": {"sd": 0.0}}
    idle = fit.table["value"].mask(fit.table["name"] == "recruitment", 1000.0)
    idle = known.at(fit.model, fit.table.assign(value=idle))
    closed = idle.project(file | {"scenarios": {"closed": {"closed": True}}}).draws.isel(draw=0)
    assert closed["ssb"][0, 0] == approx(table["ssb_unfished"])
    ssb = closed["ssb"].values[0, 14:-1] / table["ssb_unfished"]
    assert closed["recruitment"].values[0, 15:] == approx(1000 * ssb * 4.5 ** (1.25 * (1 - ssb)))


def test_msy_and_unfished_ssb_follow_from_asaps_own_estimates(tmp_path):
    """ASAP's stored results have no MSY, so it is worked out here from the curve that they have."""
    folder = stocks.shared("cases/asap-simple")
    text = (folder / "asap_simple.rdat").read_text()

    def stored(name):
        found = re.search(
            rf"(?<![\w.]){re.escape(name)} = (?:(?:structure\()?c\(([^)]*)|([^,)]*))", text
        )
        return np.array((found[1] or found[2]).split(","), float)

    def last_year(name):
        return stored(name).reshape(10, 20)[:, -1]

    f = np.linspace(0.1, 0.4, 30_001)[:, None] * last_year("sel.m.fleet1")
    z = last_year("M.age") + f
    alive = np.exp(z - z.cumsum(1))
    alive[:, -1] /= 1 - np.exp(-z[:, -1])
    phi = alive * np.exp(-0.35 * z) @ (last_year("WAA.ssb") * last_year("maturity"))
    ssb = stored("SR.alpha") * phi - stored("SR.beta")
    catch = ssb / phi * (alive * f / z * (1 - np.exp(-z)) @ last_year("WAA.catch.fleet1"))
    best = catch.argmax()

    sca.import_model("asap", folder / "asap_simple.dat", tmp_path / "model")
    fit = sca.fit(tmp_path / "model", "map", default_priors=False, progress=False)
    found = {
        year: fit.equilibrium(year, draws=2).reference_points().set_index("quantity")["estimate"]
        for year in (1989, 2001, 2005)
    }
    points = found[2005][["fmsy", "msy", "ssb_msy"]].tolist()
    assert points == approx([f[best, -1], catch[best], ssb[best]], rel=1e-4)
    unfished = [own["ssb_unfished"] for own in found.values()]
    assert unfished == approx(stored("S0.vec")[[3, 15, 19]], rel=1e-5)
