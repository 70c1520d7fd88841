"""The keys and tables of samples, indices and discards: how they are read, and their faults."""

import numpy as np
import observed_stock as made
import pandas as pd
import pytest
import stocks
from stocks import grid

import sca
from sca.inputs.sample_bins import fold_tails, refuse_finer_bins
from sca.posterior.rows import likelihood_rows

LINE, NETS = "fisheries.line", "surveys.nets"


def load(changes=None, **tables):
    """Without the larger tables, unless they are given."""
    keys = made.settings()
    keys |= {
        "likelihood": {"forms": {"catch.shorts": "normal"}, "labelled_samples": True},
        "weights": {},
    }
    least = {name: made.tables()[name] for name in ("catch", "index")}
    return sca.load(keys, least | tables, changes)


FAULTY_KEYS = [
    ({f"{LINE}.length_samples.bins": [20, 18]}, "from the smallest upward"),
    ({f"{LINE}.length_samples.bins": [20, 60]}, "no fish is predicted"),
    ({f"{LINE}.length_samples.joint_sexes": False}, "for joint_sexes = true"),
    ({f"{LINE}.age_samples.bins": [2, 9]}, "ages from 1 to 7"),
    ({f"{LINE}.last_age": 6}, "place of `last_age`"),
    ({f"{NETS}.catchability.walk_sd": 0.1}, "one catchability for all years"),
    ({f"{NETS}.catchability.closed_form": False}, "is for closed_form = true"),
    ({"surveys.autumn.catchability.pooled_with": "net"}, "Did you mean 'nets'"),
    ({"likelihood.forms.index.nets": "normal"}, "needs an error of the log"),
    ({"surveys.effort.fishery": None}, "name the fishery whose F"),
    ({"surveys.effort.through_year": True}, "no use for through_year"),
    ({"surveys.effort.index_of": "recruitment-deviation"}, "needs `deviations`"),
    ({f"{NETS}.part": "kept"}, "whose retention"),
    ({"likelihood.forms.index.nets": "log-t"}, "Student's t needs them"),
    ({"likelihood.degrees_of_freedom": {"index": 4}}, 'has no "t" or "log-t"'),
    ({"likelihood.factors": {"index.net": 2}}, "Did you mean 'index.nets'"),
    ({"likelihood.extra_sd": "index", "likelihood.estimate_sd": "index"}, "Keep one of them"),
]


@pytest.mark.parametrize(("changes", "message"), FAULTY_KEYS, ids=[x for _, x in FAULTY_KEYS])
def test_a_faulty_key_is_named_with_its_fix(changes, message):
    with pytest.raises(sca.InputError, match=message):
        load(changes)


def sample(**columns):
    return grid(**{"fleet": "line", "year": 2012, "count": 2, "sample_size": 10} | columns)


FAULTY_ROWS = [
    ("lengths", sample(fleet="nets", length=[14, 19, 23]), "below surveys.nets.length_samples"),
    ("ages", sample(age=[2, 3], ageing_error="scales"), "no matrix 'scales'"),
    ("ages", sample(age=2, sex=made.SEXES).assign(sample_size=[5, 7]), "size of the whole sample"),
    ("share_discarded", grid(fleet="shorts", year=2012, share=30, sd=0.1), "write 0.2"),
    (
        "share_discarded",
        grid(fleet="line", year=2012, share=0.3, sd=0.1),
        "not a fleet of discards",
    ),
    ("share_discarded", grid(fleet="shorts", year=2012, share=0, sd=0.1), "no logarithm"),
    ("mean_size", grid(fleet="line", year=2012, measure="girth", mean=3, sd=0.1), "girth"),
    ("averaged_years", grid(data="index", fleet="nets", year=2011, over_year=2009), "outside"),
    (
        "averaged_years",
        grid(data="index", fleet="nets", year=2011, over_year=2012, over_fleet="effort"),
        "one for both",
    ),
]


@pytest.mark.parametrize(("name", "rows", "message"), FAULTY_ROWS, ids=[x[2] for x in FAULTY_ROWS])
def test_a_faulty_row_is_named_with_its_fix(name, rows, message):
    with pytest.raises(sca.InputError, match=message):
        load(**{name: rows})


def test_a_mean_length_outside_the_bins_gets_a_notice():
    model = load(mean_size=grid(fleet="line", year=2012, measure="length", mean=1.2, sd=0.1))
    assert any("or are they weights" in notice for notice in model.notices)


def test_a_sex_with_no_fish_stays_in_its_joint_sample():
    wide = pd.DataFrame({"sex": ["female", "male", "female"], "year": [2012, 2012, 2013]})
    wide = wide.assign(fleet="line", sample_size=9, age_1=[1, None, 2], age_5=[4, None, 1])
    model = load(ages=wide)
    assert likelihood_rows(model.spec)["ages"]["sex"].tolist() == ["both", "female"]
    counted = model.tables["ages"].query("count > 0")
    assert counted["age"].tolist() == [2, 4, 2, 4]


def test_a_length_for_ageing_stands_for_its_fleets_whole_bin():
    keyed = sample(fleet="line", length=[17, 29, 30], age=[2, 3])
    table = load(age_at_length=keyed).tables["age_at_length"].drop_duplicates("length")
    found = table[["length", "last_length", "sample_size"]].to_numpy().tolist()
    assert found == [[10, 18, 10], [28, 30, 20]]


def test_tails_are_folded_until_they_exceed_the_share():
    shares = np.array(
        [[0, 0.05, 0.05, 0.6, 0.25, 0.05], [0, 0, 1, 0, 0, 0], [0, 0.5, 0, 0.5, 0, 0]]
    )
    into = fold_tails(shares, np.ones((3, 6), bool), np.array([0.05, 0.05, 0.0]), halves=1)
    assert into.tolist() == [[2, 2, 2, 3, 4, 4], [0, 1, 2, 3, 4, 5], [1, 1, 2, 3, 3, 3]]


def test_pooled_bins_can_be_joined_but_not_split():
    before = load().settings
    refuse_finer_bins(before, load({f"{LINE}.age_samples.bins": [2, 4]}).settings)
    for key, bins in (("age", None), ("length", [16, 18, 20])):
        with pytest.raises(sca.InputError, match="cannot be split"):
            refuse_finer_bins(before, load({f"{LINE}.{key}_samples.bins": bins}).settings)


def test_columns_of_labels_are_passed_over_unless_the_model_file_asks():
    """A table may have had them for its own use, and its fit must stay as it was."""
    plain = stocks.small_stock()[0]
    ages = plain.tables["ages"]
    marked = ages.assign(sample=range(len(ages)), sample_id=1, ageing_error="none known")
    model = plain.with_data(ages=marked)
    assert model.tables["ages"].equals(ages)
    assert any("labelled_samples = true" in notice for notice in model.notices)
