"""The curves' options in a fit, its report, a peel and a projection. The data are simulated."""

import numpy as np
import pytest
from curve_stocks import AGES, LENGTHS, load
from pytest import approx
from scipy.special import expit
from scipy.stats import norm
from stocks import values_for

import sca
from sca.studies.changed_models.peels import peel

pytestmark = pytest.mark.long

TRUTH = {
    "line.peak": 34,
    "line.log_width_up": 4.5,
    "line.male_peak_offset": -2,
    "line.male_height": 0.7,
    "line.age.step": [1.0, 0.5],
    "shorts.l50": 26,
    "shorts.scale": 2,
    "shorts.top_logit": 2,
}
KNOWN = {"linf": 50, "k": 0.25, "recruit_length": 14, "line.plateau_logit": -2}
KNOWN |= {"shorts.mortality.l50": 20, "shorts.mortality.scale": 3, "shorts.mortality.level": 0.2}


@pytest.fixture(scope="module")
def fit():
    deviations = {"years": {"first": 2007, "last": 2010}, "smallest": 1, "largest": 2, "sd": 0.2}
    walk = {"form": "age-walk", "steps": ["1", "2"]}
    line = {
        "selectivity": {"form": "double-normal", "ends": "neither", "male": "offsets"},
        "age_selectivity": walk | {"deviations": deviations | {"year_correlation": 0.5}},
    }
    twin = {
        "selectivity": {"form": "shared", "same_as": "line", "largest": 41},
        "age_selectivity": {"form": "shared", "same_as": "line"},
    }
    young = {"selectivity": "flat", "age_selectivity": {"form": "flat", "largest": 1}}
    shorts = {"retention": "retention", "mortality": "release-mortality"}
    block = {"blocks": {"by": "replacement", "years": [{"first": 2006, "last": 2010}]}}
    design = load(
        {"twin": twin, "young": young}, line, shorts, fixed=KNOWN, changes={"shorts.l50": block}
    )
    others = {"recruitment": 1000, "mean_recruitment": 1000, "line.f": 0.5, "shorts.l50.block": 31}
    others |= {"twin.catchability": 0.01, "young.catchability": 0.01}
    model = sca.simulate(design, values_for(design, **TRUTH, **others), seed=1)
    return sca.fit(model, "map", progress=False)


def modes(fit):
    return {name: own.to_numpy() for name, own in fit.parameters().groupby("name")["value"]}


def test_the_fit_finds_the_curves_that_made_the_data(fit):
    table = fit.parameters(prob=0.999)
    for name, truth in TRUTH.items():
        own = table[table["name"] == name]
        assert ((own["lower"] < truth) & (truth < own["upper"])).all(), own


def test_the_report_shows_each_curve_and_their_product(fit):
    plot, found = fit.plot, modes(fit)
    table = plot.table("selectivity")
    line, twin = (table.query(f"fleet == '{x}' and over == 'length'") for x in ("line", "twin"))
    cut = np.tile(LENGTHS <= 41, 2)
    assert twin["estimate"].to_numpy() == approx(line["estimate"].to_numpy() * cut)
    assert table.query("fleet == 'young'")["estimate"].tolist() == [1, 1] + [0] * 9

    by_age = plot.table("selectivity_by_year", fleet="line", year=2010)["estimate"].to_numpy()
    mean = 50 - (50 - 14) * np.exp(-0.25 * AGES)
    below = norm.cdf(LENGTHS[1:] - 1, mean[:, None], 0.12 * mean[:, None])
    shares = np.diff(below, prepend=0, append=1)
    both = line["estimate"].to_numpy().reshape(2, -1) @ shares.T * by_age
    product = plot.table("selectivity_at_age", fleet="line")["estimate"].to_numpy()
    # The plus group is older than its age, and so longer.
    assert product.reshape(2, -1)[:, :-1] == approx(both[:, :-1])

    kept = plot.table("retention")
    assert kept["years"].unique().tolist() == ["2001-2005", "2006-2010"]
    later = expit((LENGTHS - found["shorts.l50.block"]) / found["shorts.scale"])
    assert kept["estimate"][25:].to_numpy() == approx(later * expit(found["shorts.top_logit"]))
    dying = plot.table("release_mortality")["estimate"].to_numpy()
    assert dying == approx(1 - 0.8 * expit((LENGTHS - 20) / 3))


def test_a_saved_fit_has_the_same_curves(fit, tmp_path):
    fit.save(tmp_path / "fit")
    shown = sca.open_fit(tmp_path / "fit").plot.table("selectivity")["estimate"]
    assert shown.to_numpy() == approx(fit.plot.table("selectivity")["estimate"].to_numpy())


@pytest.mark.parametrize(("last", "count"), [(2008, 4), (2005, 0)])
def test_a_peel_keeps_the_deviations_of_its_years(fit, last, count):
    names = peel(fit.model, 2010 - last).priors()["name"]
    assert (names == "line.age.innovation").sum() == count


def test_a_size_limit_needs_a_mortality_where_the_fitted_one_is_a_curve(fit):
    limit = {"fisheries": {"line": {"f_multiplier": 1.0, "min_length": 30}}}
    with pytest.raises(sca.InputError, match="release_mortality"):
        fit.project({"years": 2, "scenarios": {"limit": limit}})
