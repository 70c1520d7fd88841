"""What a model file may say, and what its author is told when it is wrong."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from stocks import example, grid, small_design

import sca
from sca.inputs.model_file import as_written
from sca.inputs.parameter_values import read_values
from sca.inputs.settings import Units
from sca.inputs.units import weight_scale

BLOCK = {"years": {"first": 1999, "last": 2001}, "selectivity": "logistic"}
FAULTS = [
    ({"stock.natural_mortallity": 0.3}, "Did you mean 'natural_mortality'"),
    ({"fisheries.commercial.catch_equation": "age"}, "belongs at stock.catch_equation"),
    ({"stock.natural_mortality": -0.1}, "stock.natural_mortality.*greater than or equal to 0"),
    ({"stock.natural_mortality": 0}, "M is zero"),
    ({"stock.natural_mortality": float("nan")}, "finite"),
    ({"stock.natural_mortality": "m"}, "stock.natural_mortality.*'m'"),
    ({"stock.natural_mortality.changes": [{"year": 2050, "value": 1}]}, "2050 lies outside"),
    ({"stock.years.last": "2002"}, "stock.years.last.*without quotes"),
    ({"stock.years.last": 90_000}, "more than the limit of 500"),
    ({"stock.lengths.width": 1e-6}, "bins are more than the limit"),
    ({"stock.lengths.width": 0.7}, "whole number of widths"),
    ({"stock.sexes": ["female"]}, "stock.sexes"),
    ({"stock.weight": None}, "stock.weight.*required"),
    ({"growth.length_cv": [0.1, 0.1]}, "one for each of the 8 ages"),
    ({"growth.length_cv": 10}, "0.1 for 10%"),
    ({"growth": None}, r"needs a \[growth\]"),
    ({"surveys.gillnet.timing": 6}, "timing.*less than or equal to 1"),
    ({"surveys.gillnet.selectivity": "dome"}, "'logistic', 'double-logistic'"),
    ({"surveys.gillnet.selectivity": "by-age"}, "fully selected ages"),
    ({"surveys.gillnet.selectivity": {"form": "fixed", "values": [1]}}, "31 length bins"),
    ({"fisheries.recreational.blocks.later": BLOCK}, "overlaps block 'slot'"),
    ({"reference_points.fbar_ages.last": 12}, "12 lies outside"),
    ({"priors.gilnet.l50": {"dist": "normal", "mean": 1, "sd": 1}}, "Did you mean 'gillnet.l50'"),
    ({"priors.k": {"dist": "normal", "mean": -9, "sd": 1}}, "outside the range of k"),
    ({"priors.k": {"dist": "cauchy"}}, "one of normal, lognormal"),
    ({"priors.commercial.slope.sd": 0}, "priors.commercial.slope.sd.*greater than 0"),
    ({"fixed.recruitment[1970]": 5}, r"runs from recruitment\[1986\]"),
    ({"fixed.k": -1}, "not positive"),
    ({"weights.index.gilnet": 2}, "Did you mean 'index.gillnet'"),
    ({"weights.walk.k": 0}, "Make it positive"),
    ({"stock.ages.last": 10, "growth.length_cv": 0.1}, "already pooled"),
    ({"title.text": "x"}, "not a table"),
]


@pytest.fixture(scope="module")
def illinois():
    return example("illinois")[0]


@pytest.mark.parametrize(("changes", "message"), FAULTS, ids=[m for _, m in FAULTS])
def test_a_fault_is_named_with_its_fix(illinois, changes, message):
    with pytest.raises(sca.InputError, match=message):
        illinois.with_settings(changes)


def test_faults_in_the_file_and_its_tables_come_together():
    keys, tables = small_design()
    keys["stock"]["maturty"] = keys["stock"].pop("maturity")
    tables["catch"].loc[2, "catch"] = -4
    tables["index"].loc[0, "fleet"] = "sprong"
    with pytest.raises(sca.InputError) as raised:
        sca.load(keys, tables)
    for place in ("stock.maturty", "row 4, column 'catch'", "Did you mean 'spring'"):
        assert place in str(raised.value)


def test_nothing_mutates(illinois):
    changed = illinois.with_settings({"stock.natural_mortality": np.float64(0.3)})
    copy = changed.tables["catch"]
    copy["catch"] = 0.0
    assert changed.settings.stock.natural_mortality.value == 0.3
    assert illinois.settings.stock.natural_mortality.value == 0.37
    assert changed.summary()["total_catch"]["commercial"] == pytest.approx(573.422)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows(tmp_path, encoding):
    path = sca.init("wisconsin", tmp_path)
    expected = sca.check(path)
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert sca.check(tmp_path) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"title = perch", "line 1"),
        (b"\n# \xe9\x00", "line 2: not UTF-8"),
        (b"#" * 2**20, "limit"),
        ('title =\xa0"perch"'.encode(), "no-break space"),
        ("title = \u201cperch\u201d".encode(), "curly quotes"),
        (b"```toml\n", "Remove the lines of ```"),
    ],
    ids=["syntax", "encoding", "size", "space", "quotes", "fence"],
)
def test_an_unreadable_file(tmp_path, content, message):
    (tmp_path / "model.toml").write_bytes(content)
    with pytest.raises(sca.InputError, match=message):
        sca.load(tmp_path)


@pytest.mark.parametrize(
    ("numbers", "weight", "biomass", "scale"),
    [
        ("thousands", "kg", "t", 1),
        ("fish", "g", "tonnes", 1e-6),
        ("millions of fish", "lb", "thousand pounds", 1000),
        ("thousands", "stone", "t", 1),
    ],
)
def test_units(numbers, weight, biomass, scale):
    units = Units(numbers=numbers, weight=weight, biomass=biomass)
    assert weight_scale(units) == pytest.approx(scale)


def test_every_fault_in_a_parameter_table(illinois):
    table = example("illinois")[1]
    table.loc[0, "name"], table.loc[1, "value"] = "recruits", -1.0
    with pytest.raises(sca.InputError) as raised:
        read_values(illinois, pd.concat([table, table.tail(1)]))
    for part in ("Did you mean 'recruitment'", "row 3, column 'value'", "in row 154 too", "[1986]"):
        assert part in str(raised.value)


def keys_of(table, prefix=""):
    for key, value in table.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from keys_of(value, f"{prefix}{key}.")


ODD = [None, True, -1, 0, 1, 3, 0.5, 1e300, 10**30, "", "x", [], [1], [[1]], ["a"], {}, {"a": 1}]


@pytest.mark.thorough
@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(st.data())
def test_any_value_at_any_key_loads_or_gives_our_error(illinois, data):
    key = data.draw(st.sampled_from(list(keys_of(as_written(illinois.settings)))))
    try:
        model = illinois.with_settings({key: data.draw(st.sampled_from(ODD))})
    except sca.InputError as error:
        assert all(": " in problem for problem in error.problems)
    else:
        assert np.isfinite(model.priors()["start"]).all()


def test_a_new_stock_starts_with_the_better_defaults(tmp_path):
    path = sca.init("new", tmp_path)
    with pytest.raises(sca.InputError, match="catch"):
        sca.load(path)
    years = range(2001, 2021)
    sheets = pd.read_excel(tmp_path / "data.xlsx", sheet_name=None)
    filled = {
        "catch": grid(fleet="commercial", year=years, catch=100.0, sd=0.1),
        "index": grid(fleet="trawl", year=years, index=5.0, sd=0.2),
    }
    with pd.ExcelWriter(tmp_path / "data.xlsx") as workbook:
        for name, blank in sheets.items():
            table = filled.get(name, blank).reindex(columns=blank.columns)
            table.to_excel(workbook, sheet_name=name, index=False)
    settings = sca.load(path).settings
    assert settings.stock.catch_equation == "age" and settings.likelihood.age_offset == 1e-6
    assert settings.reference_points.fbar_weighting == "equal"


def test_a_later_key_does_not_change_the_callers_table():
    curve = {"form": "mean", "sd": 0.4}
    sca.load(*small_design(), settings={"recruitment": curve, "recruitment.bias_correction": 1})
    assert curve == {"form": "mean", "sd": 0.4}
