"""Parameters that change by year or follow another, against the manual's formulas in loops."""

import math
from statistics import NormalDist

import numpy as np
import pytest
from stocks import small_design, values_for

import sca
from sca.inputs.parameter_values import read_values
from sca.inputs.parameters.parameter import Key

YEARS = range(2001, 2013)
GAP = [{"first": 1990, "last": 2002}, {"first": 2010, "last": 2010}]
SPANS = [GAP, {"first": 2005, "last": 2007}]
P = [0.3, -0.1]
E = [0.5, -1.0, 2.0, 0.25]


def load(**tables):
    settings, data = small_design()
    return sca.load(settings | tables, data)


def by_year(model, name, sex=None, **values):
    vector = read_values(model, values_for(model, **values))
    return [vector[model.spec.positions[Key(name, sex, year)]] for year in YEARS]


def there_and_back(of):
    return (math.log, math.exp) if of == "log" else (float, float)


@pytest.mark.parametrize("of", ["value", "log"])
@pytest.mark.parametrize("by", ["factor", "difference", "replacement", "step"])
def test_blocks(by, of):
    model = load(changes={"spring.catchability": {"blocks": {"by": by, "years": SPANS}, "of": of}})
    forth, back = there_and_back(of)
    base, given = forth(0.5), [0.3, 0.1] if by == "replacement" else P
    first, second = {
        "factor": [base * math.exp(p) for p in P],
        "difference": [base + p for p in P],
        "replacement": [forth(0.3), forth(0.1)],
        "step": [base + P[0], base + P[0] + P[1]],
    }[by]
    expected = [first] * 2 + [base] * 2 + [second] * 3 + [base] * 2 + [first] + [base] * 2
    found = by_year(
        model, "spring.catchability", spring__catchability=0.5, spring__catchability__block=given
    )
    assert found == pytest.approx([back(x) for x in expected])
    positions = {model.spec.positions[Key("spring.catchability", year=year)] for year in YEARS}
    assert len(positions) == 3


@pytest.mark.parametrize("of", ["value", "log"])
@pytest.mark.parametrize("stated_as", ["values", "shares", "logits"])
def test_trends(stated_as, of):
    trend = {"stated_as": stated_as} | ({} if stated_as == "values" else {"between": [0.1, 2.0]})
    model = load(changes={"spring.catchability": {"trend": trend, "of": of}})
    forth, back = there_and_back(of)
    base, lower, upper = forth(0.5), forth(0.1), forth(2.0)
    p1, p2 = (1.5, 2004.5) if stated_as == "values" else (0.4, 0.7)
    end, middle = forth(p1), p2
    if stated_as == "shares":
        end, middle = lower + (upper - lower) * p1, 2001 + 11 * p2
    if stated_as == "logits":
        odds = (base - lower) / (upper - base) * math.exp(2 * p1)
        end = lower + (upper - lower) * odds / (1 + odds)
        middle = 2001 + 11 / (1 + math.exp(-2 * p2) / 2)
    cdf = NormalDist(middle, 2.0).cdf
    shares = [(cdf(year) - cdf(2001)) / (cdf(2012) - cdf(2001)) for year in YEARS]
    found = by_year(
        model,
        "spring.catchability",
        spring__catchability=0.5,
        spring__catchability__trend_end=p1,
        spring__catchability__trend_year=p2,
        spring__catchability__trend_width=2.0,
    )
    assert found == pytest.approx([back(base + (end - base) * x) for x in shares], rel=1e-6)


@pytest.mark.parametrize("of", ["value", "log"])
@pytest.mark.parametrize("by", ["factor", "difference", "walk", "decaying"])
def test_deviations_act_after_blocks(by, of):
    deviations = {"by": by, "first": 2004, "last": 2007, "sd": 0.1, "hold_last": by == "walk"}
    deviations |= {"decay": -0.6} if by == "decaying" else {}
    blocks = {"years": [{"first": 2006, "last": 2009}]}
    change = {"blocks": blocks, "deviations": deviations, "of": of}
    model = load(changes={"spring": {"catchability": change}})
    forth, back = there_and_back(of)
    expected, carried = {year: forth(0.8 if 2006 <= year <= 2009 else 0.5) for year in YEARS}, 0.0
    for year, e in zip(range(2004, 2008), E, strict=True):
        carried = {"walk": 1.0, "decaying": -0.6}.get(by, 0.0) * carried + 0.1 * e
        level = expected[year]
        expected[year] = level * math.exp(carried) if by == "factor" else level + carried
    if by == "walk":
        expected |= dict.fromkeys(range(2008, 2013), expected[2007])
    found = by_year(
        model,
        "spring.catchability",
        spring__catchability=0.5,
        spring__catchability__block=0.8,
        spring__catchability__deviation=E,
    )
    assert found == pytest.approx([back(x) for x in expected.values()])


def test_a_chain_of_offsets_follows_the_changes_of_its_base_and_of_each_offset():
    model = load(
        offsets={
            "spring.slope": {"base": "spring.l50", "by": "difference"},
            "spring.l50": "trawl.l50",
        },
        changes={
            "trawl.l50": {"blocks": {"years": [{"first": 2003, "last": 2006}]}},
            "spring.l50.offset": {"blocks": {"years": [{"first": 2005, "last": 2008}]}},
        },
    )
    values = {"trawl__l50": 2, "trawl__l50__block": 3, "spring__slope__offset": 0.25}
    values |= {"spring__l50__offset": -0.2, "spring__l50__offset__block": 0.1}
    l50 = [
        (3 if 2003 <= year <= 2006 else 2) * math.exp(0.1 if 2005 <= year <= 2008 else -0.2)
        for year in YEARS
    ]
    assert by_year(model, "spring.l50", **values) == pytest.approx(l50)
    assert by_year(model, "spring.slope", **values) == pytest.approx(np.add(l50, 0.25))


def test_a_male_that_is_tied_has_the_females_changes():
    settings, data = small_design()
    m = {"value": 0.3, "estimate": True, "by_sex": True}
    settings["stock"] |= {"sexes": ["female", "male"], "natural_mortality": m}
    settings["tied"] = {"natural_mortality[male]": "natural_mortality[female]"}
    settings["changes"] = {"natural_mortality": {"blocks": {"years": [SPANS[1]]}}}
    values = {"natural_mortality": 0.2, "natural_mortality__block": 0.5}
    found = by_year(sca.load(settings, data), "natural_mortality", "male", **values)
    assert found == [0.2] * 4 + [0.5] * 3 + [0.2] * 5


BLOCK = {"blocks": {"by": "difference", "years": [SPANS[1]]}}


def test_a_value_that_must_be_positive_and_is_not_is_named():
    model = load(changes={"trawl.slope": BLOCK})
    with pytest.raises(sca.InputError, match=r"trawl.slope.by_year\[2005\] is -1, and must be"):
        sca.evaluate(model, values_for(model, trawl__slope=1.0, trawl__slope__block=-2.0))
    with pytest.raises(sca.InputError, match=r"at the start, trawl\.slope\.by_year"):
        model.with_settings({"fixed.trawl.slope.block": -99.0})


def test_changes_survive_saving_and_take_dotted_settings(tmp_path):
    model = load(changes={"trawl.slope": BLOCK}, bounds={"trawl.slope": [0.5, 9]})
    model = model.with_settings(
        {"changes.trawl.slope.blocks.by": "factor", "bounds.trawl.slope.upper": 5}
    )
    settings = sca.load(model.save(tmp_path / "saved")).settings
    assert settings.changes["trawl.slope"].blocks.by == "factor"
    assert settings.bounds["trawl.slope"].upper == 5


DEVIATIONS = {"trawl.l50": {"deviations": {"sd": 0.1}}}
PRIOR = {"dist": "normal", "mean": 0, "sd": 1}
WALKS = {"spring": {"index_in": "numbers", "catchability": {"walk_sd": 0.1}}}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"changes": {"initial_abundance": BLOCK}}, "initial_abundance cannot change by year"),
        ({"changes": {"trawl.slop": BLOCK}}, "Did you mean"),
        ({"changes": {"spring.catchability": BLOCK}, "surveys": WALKS}, "already has a walk"),
        (
            {"changes": {"trawl.l50": BLOCK}, "random_effects": {"selectivity": {"trawl": {}}}},
            "already moves trawl.l50",
        ),
        ({"changes": {"trawl.l50": BLOCK | {"trend": {}}}}, "blocks or a trend"),
        ({"changes": {"trawl.l50": {"blocks": {"years": [GAP, GAP]}}}}, "in two blocks"),
        (
            {"changes": {"trawl.l50": {"blocks": {"years": [{"first": 2013, "last": 2014}]}}}},
            "none of the years 2001 to 2012",
        ),
        ({"changes": {"trawl.l50": {"deviations": {"last": 2013}}}}, "within the years"),
        ({"changes": DEVIATIONS, "priors": {"trawl.l50.deviation": PRIOR}}, "standard normal"),
        ({"offsets": {"trawl.l50": "spring.l50", "spring.l50": "trawl.l50"}}, "follow itself"),
        ({"offsets": {"trawl.l50": "spring.catchability"}}, "only another catchability"),
        (
            {"offsets": {"trawl.l50": "spring.l50"}, "changes": {"trawl.l50": BLOCK}},
            'or "trawl.l50.offset"',
        ),
        (
            {"offsets": {"trawl.l50": "spring.l50"}, "fixed": {"trawl.l50": 2}},
            "computed from spring.l50, trawl.l50.offset",
        ),
        ({"bounds": {"trawl.slope": [-2, -1]}}, "outside the range of trawl.slope"),
        ({"bounds": {"trawl.slope": 3}}, r"Write \[lower, upper\]"),
        ({"starts": {"trawl.slope": -1}}, "not positive"),
    ],
)
def test_refusals(tables, message):
    with pytest.raises(sca.InputError, match=message):
        load(**tables)
