"""A curve's keys that cannot work are refused, and its periods follow its parameters."""

import numpy as np
import pytest
from curve_stocks import design, load

import sca
from sca.posterior.curve_instances import estimated_curves
from sca.studies.changed_models.second_curves import hand_down_second_curves

YEARS = {"first": 2003, "last": 2005}
SHARED = {"form": "shared", "same_as": "line"}
DEVIATIONS = {"years": YEARS, "sd": 0.3}


def net(form, role="selectivity", **keys):
    return {"net": {role: {"form": form} | keys}}, {}, {}


def shorts(role, form, **keys):
    return {}, {}, {role: {"form": form} | keys}


FAULTS = [
    (net("spline"), "give three knots"),
    (net("spline", knots=[20, 40, 30]), "Put them in order"),
    (net("spline", knots=[1, 2, 3]), "miss the sizes.*from 11 to 59"),
    (net("spline", knots=[20, 30, 40], scale_over=[1, 2]), "nothing lies between"),
    (net("logistic", knots=[20, 30, 40]), "knots.*belongs to the form 'spline'"),
    (net("age-walk", steps=["0-2"]), "age 0 has no such value"),
    (net("age-walk", smallest=10), "two ages or more"),
    (net("age-walk", over="length"), "can only be over ages"),
    (net("age-walk", male="offsets"), "has no offsets"),
    (net("age-walk", walk_sd={"step": 0.1}), r"does not suit 'step'. Use \[changes\]"),
    (net("double-normal", start_at=60), "leave two sizes"),
    (net("double-normal", full_at=30), "is not for the form 'double-normal'"),
    (net("flat", smallest=70), "nothing lies from"),
    (net("flat", outside=0.1), "beyond `smallest` and `largest`"),
    (net("flat", male="line"), "where the line turns"),
    (net("logistic", male="offsets", female="offsets"), "Keep `male` or `female`"),
    (net("logistic", deviations=DEVIATIONS | {"sd": [1, 2]}), "each of the 25 sizes"),
    (net("flat", deviations={"years": {"first": 1990, "last": 2005}, "sd": 1}), "does not hold"),
    (net("shared", same_as="line", male="offsets"), "is not for the form 'shared'"),
    (net("shared", same_as="line", largest=5), "nothing lies from"),
    (net("shared", "age_selectivity", same_as="line"), "'line' has no curve of `age_selectivity`"),
    (net("logistic", "age_selectivity", over="length"), "can only be over ages"),
    (net("catchability-at-age", "age_selectivity"), "can only be a gear's `selectivity`"),
    (({"net": {"selectivity": SHARED}}, {"age_selectivity": "logistic"}, {}), "a second curve"),
    (shorts("retention", "retention", deviations=DEVIATIONS), "share kept above 1"),
    (shorts("retention", "shared", same_as="line"), "no such discards"),
    (shorts("mortality", "logistic", full_at=30), "share that die above 1"),
    (shorts("mortality", "fixed", over="age", values=[2] * 11), "from 0 to 1"),
]


@pytest.mark.parametrize(("gears", "message"), FAULTS, ids=range(len(FAULTS)))
def test_a_fault_is_named_with_its_fix(gears, message):
    with pytest.raises(sca.InputError, match=message):
        load(*gears)


def test_years_with_the_same_parameters_share_a_curve():
    blocks = {"blocks": {"by": "replacement", "years": [YEARS]}}
    model = load({}, {"age_selectivity": "double-normal"}, changes={"line.age.peak": blocks})
    curves = {str(c.key): c for own in estimated_curves(model.spec).values() for c in own}
    assert set(curves) == {"line", "shorts", "line.age[2001]", "line.age[2003]"}
    assert np.flatnonzero(curves["line.age[2003]"].use[:, 0]).tolist() == [2, 3, 4]


def test_a_dropped_fleet_hands_its_age_curve_to_those_that_share_it():
    follows = {"age_selectivity": {"form": "shared", "same_as": "late"}}
    surveys = {"late": {"age_selectivity": "logistic-95"}, "one": follows, "two": follows}
    raw, tables = design(surveys)
    settings = sca.load(raw, tables).settings
    raw["surveys"] = {x: {"age_selectivity": {"same_as": "late"}} for x in ("one", "two")}
    renamed = hand_down_second_curves(raw, settings)
    assert renamed == {"late.age.l50": "one.age.l50", "late.age.width": "one.age.width"}
    assert raw["surveys"]["one"]["age_selectivity"]["form"] == "logistic-95"
    assert raw["surveys"]["two"]["age_selectivity"]["same_as"] == "one"
