"""Bad plans are refused by name, before anything is compiled."""

import pytest

import sca
from sca.posterior import compiling
from sca.strategies.plans.monitoring import fitted_series

PERFECT, REFIT = {"assessment": "perfect", "f": 0.3}, {"assessment": "refit", "f": 0.3}
INDEX = {"assessment": "index", "index": "spring"}
TUNE = {"key": "f", "between": [0.1, 1], "at_most": 0.1}


@pytest.fixture(autouse=True)
def nothing_is_compiled(known, perch, monkeypatch):
    monkeypatch.setattr(compiling, "find_device", lambda _: pytest.fail("it began to compile"))


def refusal(fit, procedure, **keys):
    with pytest.raises(sca.InputError) as error:
        sca.mse(fit, {"years": 6, "procedures": {"a": procedure}} | keys)
    return str(error.value)


@pytest.mark.parametrize(
    ("procedure", "words"),
    [
        ({"f": 0.3}, "'procedures.a.assessment': is required"),
        ({"assessment": "refitted"}, "'procedures.a.assessment': is 'refitted'"),
        (PERFECT | {"intervall": 2}, "Did you mean 'interval'"),
        (PERFECT | {"assessment_sd": 0.1}, '`assessment_sd` needs assessment = "shortcut"'),
        (PERFECT | {"recruitment": "lognormal"}, "'procedures.a.recruitment'"),
        ({"assessment": "refit", "p_star": 0.3}, "'procedures.a.p_star': needs a posterior"),
        (REFIT | {"rule": {"ssb_trigger": 9, "assessment_sd": 0.1}}, "has its own error"),
        (REFIT | {"fisheries": {"trall": {"closed": True}}}, "'procedures.a.fisheries.trall'"),
        (REFIT | {"max_change": 0.2}, "'procedures.a.max_change': needs the quota of 2012"),
        (REFIT | {"model": {"stock.natural_mortalty": 0.3}}, "Did you mean 'natural_mortality'"),
        (REFIT | {"model": {"reference_points.spr_percent": [20]}}, "SPR points, which must stay"),
        (REFIT | {"model": {"surveys.spring.last_age": 3}}, "lay out `ages` in other bins"),
        (REFIT | {"interval": 2, "f": [0.3, 0.2]}, "a list of `f` needs interval = 1"),
        (REFIT | {"interval": 2, "changes": [{"year": 2014, "f": 0.1}]}, "between two assess"),
        (REFIT | {"monitoring": {"sprung": {"every": 2}}}, "Did you mean 'spring'"),
        (REFIT | {"monitoring": {"catch": {"lag": 1}}}, "counted every year, and at once"),
        (REFIT | {"monitoring": {"ages": {"sd_multiplier": 2}}}, "has no SD"),
        (INDEX | {"f": 0.2}, "`index` alone sets the quota. Remove `f`"),
        (INDEX | {"index": "trawl"}, "has no index that goes on"),
        (INDEX | {"monitoring": {"spring": {"dropped": True}}}, "has no index that goes on"),
        (INDEX | {"index": {"survey": "spring", "years": 13}}, "needs 13 values"),
        ({"assessment": "function"}, "needs `function` beside it"),
        ({"assessment": "function", "function": "absent.py:rule"}, "Name a Python file"),
        ({"assessment": "function", "function": lambda: 1}, "must take one argument"),
        (PERFECT | {"tune": TUNE | {"key": "ff"}}, "'procedures.a.tune': with ff = 0.1"),
        (PERFECT | {"tune": TUNE | {"between": [-1, 1]}}, "with f = -1"),
    ],
)
def test_a_bad_procedure_is_refused(known, procedure, words):
    assert words in refusal(known, procedure)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ({"weight": 0}, "every weight is 0"),
        ({"fit": "nowhere"}, "'operating_models.b.fit'"),
        ({"movement_multiplier": 2}, "fish do not move"),
        ({"natural_mortality_multiplier": [1] * 7}, "has 7 values for 6 years"),
        ({"catchability_creep": {"trawl": 0.02}}, "is no survey, nor a fishery with effort"),
        ({"unreported_catch": {"spring": 0.2}}, "is not a fishery"),
        ({"growth": "walk"}, "'operating_models.b.growth': the model's growth has no random walk"),
    ],
)
def test_a_bad_operating_model_is_refused(known, model, words):
    assert words in refusal(known, PERFECT, operating_models={"b": model})


def test_other_faults_are_refused(known, perch, tmp_path):
    assert "in its last year" in refusal(known, PERFECT, operating_models={"b": {"fit": perch}})
    assert "no procedure takes data" in refusal(known, PERFECT, monitoring={"all": {"lag": 1}})
    assert "'long_term': is 7" in refusal(known, PERFECT, long_term=7)
    assert "'first_year'" in refusal(known, PERFECT, first_year=2010)
    assert "stated weights cannot" in refusal(known, REFIT, weights=[1.0] * 5)
    by_index = {"assessment": "index", "index": "gillnet"}
    assert "'procedures.a.quota_in': is required" in refusal(perch, by_index)

    (tmp_path / "tables").mkdir()
    with pytest.raises(sca.InputError, match="already holds tables"):
        sca.mse(known, {"years": 6, "procedures": {"a": PERFECT}}, output=tmp_path)


def test_all_problems_come_at_once(known):
    procedure = {"assessment": "perfect", "p_star": 0.2, "shares": {"trall": 1}}
    found = refusal(known, procedure, operating_models={"b": {"movement_multiplier": 2}})
    assert all(words in found for words in ("p_star", "trall", "movement_multiplier"))


@pytest.mark.parametrize(
    ("years", "every", "lag", "ended"),
    [
        (range(2001, 2013), 1, 0, False),
        (range(2001, 2012), 1, 1, False),
        (range(2001, 2013, 2), 2, 0, False),
        ([2006, 2007, 2008, 2010, 2012], 2, 0, False),
        (range(2001, 2013, 4), 4, 0, False),
        (range(2001, 2010), 1, 0, True),
    ],
)
def test_a_series_goes_on_as_it_was_taken(known, years, every, lag, ended):
    index = known.model.tables["index"]
    model = known.model.with_data(index=index[index["year"].isin(years)])
    [own] = [series for series in fitted_series(model) if series.table == "index"]
    assert (own.every, own.lag, own.dropped) == (every, lag, ended)


def test_a_closure_does_not_end_the_sampling_of_a_fishery(known):
    catch, ages = known.model.tables["catch"], known.model.tables["ages"]
    catch.loc[catch["year"] > 2007, "catch"] = 0.0
    model = known.model.with_data(catch=catch, ages=ages.query("year <= 2007 or fleet == 'spring'"))
    [own] = [series for series in fitted_series(model) if series[:2] == ("ages", "trawl")]
    assert (own.every, own.lag, own.dropped) == (1, 0, False)
