"""A fit warns of an old default where it matters, and only there."""

import numpy as np
import pytest
from stocks import grid

from sca.dynamics.derived import derive
from sca.inference.old_defaults import age_offset_warning, fbar_warning
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design


def test_the_published_catch_equation_is_held_against_the_deaths(illinois_map):
    """The gap is worked out here from the fit's tables: one fishery's catch is a weight, so it is
    taken in a year when only the other was open."""
    stock = illinois_map.idata.posterior.isel(chain=0, draw=0)
    f = stock["f_at_age"]
    killed = (stock["numbers_at_age"] * f / (f + 0.37) * (1 - np.exp(-f - 0.37))).sum(
        ["sex", "age"]
    )
    counted = stock["predicted"].sel(fleet="recreational").sum("sex")
    ours = over_draws(derive, build_design(illinois_map.model.spec), illinois_map._values())
    assert ours.catch_over_deaths[0, -3:] == pytest.approx((counted / killed).values[-3:])
    gap = 1 - ours.catch_over_deaths.min()
    assert f"{gap:.0%} below the deaths" in " ".join(illinois_map.diagnostics["notes"])


def test_fbar_over_all_ages_by_numbers(small):
    numbers, f = np.array([[600, 200, 100, 50, 50]]), np.array([[0, 0.5, 0.5, 0.5, 0.5]])
    default = small.with_settings({"reference_points": None})
    assert "0.50 to 0.50 times" in fbar_warning(default.settings, numbers, f)[0]  # 0.2 over 0.4
    assert not fbar_warning(default.settings, numbers, np.full((1, 5), 0.5))
    assert not fbar_warning(small.settings, numbers, f)


def test_an_offset_as_large_as_the_shares(small):
    ages = grid(fleet="trawl", year=[2001, 2002], sex="both", age=[1, 2, 3])
    ages["count"] = [900, 98, 2, 450, 50, 0]
    assert "0.001 at age 3 in trawl" in age_offset_warning(small.settings, ages)[0]
    assert not age_offset_warning(
        small.with_settings({"likelihood.age_offset": 1e-6}).settings, ages
    )
    assert not age_offset_warning(small.settings, ages.iloc[:0])


def test_a_sound_model_gets_none(small_map):
    assert small_map.diagnostics["notes"] == []
