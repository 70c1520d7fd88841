"""The example of two areas, as a user meets it."""

import pytest
from stocks import ROOT

import sca

MODEL = ROOT / "models/two-basins.toml"


def test_a_copy_holds_the_areas_and_the_tags(tmp_path):
    model = sca.load(sca.init("two-basins", tmp_path))
    assert list(model.settings.stock.areas) == ["west", "east"]
    assert model.tables["tag_releases"]["released"].sum() == 7 * 2 * 1000
    assert model.settings.is_simulated


def test_a_setting_may_name_one_of_the_areas_that_are_only_listed():
    changes = {"stock.areas.east.natural_mortality": 0.5, "stock.natural_mortality.by_area": True}
    starts = sca.load(MODEL, settings=changes).priors().set_index("name")["start"]
    assert starts["east.natural_mortality"] == 0.5
    assert starts["west.natural_mortality"] == 0.4


def test_a_change_that_every_area_overrides_is_named():
    own = {f"stock.areas.{area}.weight": 0.2 for area in ("west", "east")}
    model = sca.load(MODEL, settings=own)
    assert "has no effect" in model.with_settings({"stock.weight": 0.3}).notices[-1]
    assert model.with_settings({"stock.maturity": 0.5}).notices == model.notices


@pytest.mark.long
def test_its_posterior_converges_with_no_option_set():
    assert sca.fit(MODEL, progress=False).diagnostics["converged"]
