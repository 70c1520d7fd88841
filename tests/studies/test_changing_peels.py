"""Peels, factors on M and hindcasts of models whose parameters change or follow others."""

import math
from pathlib import Path

import numpy as np
import pytest
import solved_stocks
from stocks import small_design, small_stock, values_for

import sca
from sca.inputs.parameter_values import read_values
from sca.inputs.parameters.parameter import Key
from sca.studies.changed_models.changes import apply
from sca.studies.changed_models.peels import peel
from sca.studies.changed_models.study_file import Change
from sca.studies.kinds.profile import find
from sca.studies.measures.hindcasts import predict_next_year

EARLY, LATE = {"first": 2004, "last": 2007}, {"first": 2011, "last": 2012}
Q = "spring.catchability"
RATE = {
    "surveys.rate": {"index_in": "biomass", "selectivity": {"form": "shared", "same_as": "trawl"}}
}


def load(edit=lambda settings, data: None, **tables):
    settings, data = small_design()
    edit(settings, data)
    return sca.load(settings | tables, data)


def starts(model, name, years, sex=None):
    positions, own = model.spec.positions, model.spec.parameters
    return [own[positions[Key(name, sex, year)]].start for year in years]


def test_a_peel_keeps_each_earlier_years_value():
    full = load(
        changes={
            "trawl.l50": {"blocks": {"by": "step", "years": [EARLY, LATE]}},
            "trawl.slope": {"blocks": {"years": [LATE]}},
            Q: {
                "trend": {},
                "deviations": {"by": "walk", "first": 2008, "last": 2012},
                "of": "log",
            },
        },
        offsets={"spring.l50": "trawl.l50"},
        starts={"trawl.l50": 2.0, "trawl.l50.block": 0.5, Q: 0.1, f"{Q}.deviation": 1.0},
        fixed={"trawl.slope.block": 3.0, f"{Q}.trend_end": 0.4, "spring.l50.offset": -0.3},
        bounds={"trawl.l50.block[2011]": [0, 1], "trawl.l50.block[2004]": [-2, 2]},
    )
    peeled, years = peel(full, 3), range(2001, 2010)
    for name in ("trawl.l50", "spring.l50", Q):
        assert starts(peeled, name, years) == pytest.approx(starts(full, name, years))
    assert set(peeled.settings.changes) == {"trawl.l50", Q}
    assert [(x.lower, x.upper) for x in peeled.settings.bounds.values()] == [(-2, 2)]
    assert max(key.year or 0 for key in peeled.spec.keys) == 2009


def test_a_base_that_a_peel_leaves_without_a_year_is_held():
    blocks = {"years": [{"first": 2001, "last": 2010}]}
    full = load(changes={"trawl.l50": {"blocks": blocks}}, starts={"trawl.l50": 2.5})
    assert peel(full, 1).settings.fixed == {}
    assert peel(full, 2).settings.fixed == {"trawl.l50": 2.5}


def add_late_survey(settings, data):
    settings["surveys"] = {"late": settings["surveys"]["spring"]} | settings["surveys"]
    late = data["index"].query("year > 2010").assign(fleet="late")
    data["index"] = data["index"].merge(late, how="outer")


def test_what_follows_a_survey_that_is_gone_takes_its_place():
    full = load(
        add_late_survey,
        tied={Q: "late.catchability"},
        offsets={"spring.l50": "late.l50", "spring.slope": "late.slope"},
        changes={"late.catchability": {"blocks": {"by": "factor", "years": [EARLY]}}},
        fixed={"late.l50": 2.0, "spring.l50.offset": 0.1, "late.catchability.block": 0.7},
    )
    peeled = peel(full, 2).settings
    assert not peeled.offsets and not peeled.tied and list(peeled.changes) == [Q]
    assert peeled.fixed == pytest.approx({"spring.l50": 2 * math.exp(0.1), f"{Q}.block": 0.7})


def test_a_peel_shortens_runs_of_deviations_and_moves_the_ramps_fall_back():
    surface = {"years": {"first": 2005, "last": 2012}, "sd": 0.2, "smallest": 2, "largest": 4}
    curve = {"form": "flat", "deviations": surface}
    full = solved_stocks.stock("platoons", **{"fisheries.hooks.age_selectivity": curve}, **RATE)[0]
    peeled = peel(full, 4)
    curve = peeled.settings.recruitment
    assert [(run.first, run.last) for run in curve.deviations] == [(1994, 1998), (1999, 2008)]
    assert curve.bias_ramp == [1995.5, 2002, 2003.5, 2008]
    assert max(key.year or 0 for key in peeled.spec.keys) == 2008


def estimate_m(settings, data):
    m = {"value": 0.3, "estimate": True, "by_sex": True}
    settings["stock"] |= {"sexes": ["female", "male"], "natural_mortality": m}


@pytest.mark.parametrize("by", ["factor", "difference", "replacement"])
def test_a_factor_on_m_reaches_every_year_and_sex(by):
    change = {"blocks": {"by": by, "years": [EARLY]}, "deviations": {"by": "difference"}}
    model = load(
        estimate_m,
        changes={"natural_mortality[female]": change},
        offsets={"natural_mortality[male]": "natural_mortality[female]"},
        starts={f"natural_mortality.{x}": 0.2 for x in ("block", "offset", "deviation")},
    )
    scaled, years = apply(model, Change(m_factor=1.5), Path(), {})[0], range(2001, 2013)
    for sex in ("female", "male"):
        expected = 1.5 * np.array(starts(model, "natural_mortality", years, sex))
        assert starts(scaled, "natural_mortality", years, sex) == pytest.approx(expected)
        assert scaled.spec.is_known(Key("natural_mortality", sex, 2005))


def test_a_computed_parameter_has_no_profile():
    with pytest.raises(sca.InputError, match=r"computed from spring\.l50\.offset, trawl\.l50"):
        find(load(offsets={"spring.l50": "trawl.l50"}), "spring.l50")


@pytest.mark.long
def test_a_hindcast_holds_a_changing_parameter_at_its_last_value():
    plain, blocked = load(), load(changes={Q: {"blocks": {"years": [LATE]}}})
    values = values_for(blocked, spring__catchability=0.1, spring__catchability__block=0.3)
    found = predict_next_year(blocked, read_values(blocked, values)[None])
    expected = read_values(plain, values_for(plain, spring__catchability=0.3))
    assert found == pytest.approx(predict_next_year(plain, expected[None]))


@pytest.mark.long
def test_laplace_drops_the_ramp_and_integrates_the_deviations_out(tmp_path):
    curve = {"form": "mean", "sd": 0.5, "deviations": [{"first": 2001, "last": 2012}]}
    curve |= {"bias_correction": 0.8, "bias_ramp": [2000, 2003, 2009, 2012]}
    changes = {
        "trawl.l50": {"blocks": {"by": "difference", "years": [EARLY]}},
        Q: {"deviations": {}},
    }
    model = small_stock()[0].with_settings({"recruitment": curve, "changes": changes})
    fit = sca.fit(model, "laplace", progress=False)
    assert fit.converged and fit.diagnostics["random_effects"] == 24
    assert (fit.settings.recruitment.bias_ramp, fit.settings.recruitment.bias_correction) == (
        None,
        1,
    )
    assert any("bias_ramp" in note for note in fit.diagnostics["notes"])
    shown = fit.plot.table("changing_parameters")
    assert set(shown["parameter"]) == {"trawl.l50", Q} and len(shown) == 24
    fit.report(tmp_path / "report.html")
