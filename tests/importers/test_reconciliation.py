"""Every row of observations in the source is in the tables, or counted in the list of differences.

Rows that are summed or split on the way are followed by giving each a weight of 1.
"""

import copy
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import stocks

import sca
from sca.importers import asap, lowestoft, ss3
from sca.importers.result import check

SAMPLES = Path(__file__).parent / "samples"
CASES = {
    "asap": ["asap-gb-haddock", "asap-simple", "wham-snema-yellowtail"],
    "lowestoft": [
        "lowestoft-north-sea-cod",
        "sam-eastern-bluefin-tuna",
        "sam-greenland-inshore-cod",
        "sam-mackerel-without-tags",
        "sam-northeast-arctic-haddock",
    ],
    "ss3": [
        "ss3-growth-timevary",
        "ss3-kelp-greenling-2015",
        "ss3-pacific-hake-2018",
        "ss3-platoons",
        "ss3-sablefish-2015",
        "ss3-simple-small",
        "ss3-spiny-dogfish-2011",
        "ss3-two-morph-seasons-areas",
        "ss3-vermilion-snapper",
    ],
}
COUNTED = re.compile(r"(\d+) row\(s\) of (catch|discards|indices|lengths|ages|mean size at age)")
CODES = [0, -1]


def listed(draft):
    counts = Counter()
    for difference in dict.fromkeys(draft.differences):
        if found := COUNTED.match(difference.what):
            counts[found[2]] += int(found[1])
    return counts


def totals(draft, tables):
    """The catch rows of fisheries, and those of discards."""
    catch = tables["catch"].query("catch > 0")
    released = catch["fleet"].isin(list(draft.settings["discards"]))
    return catch[~released], catch[released]


def asap_rows(dat):
    return [rows for fleet in dat.fleets for rows in (fleet.catch, fleet.discards)]


def count_asap(dat, tables_of):
    ages = [rows[:, :-1] for rows in asap_rows(dat)] + [i.rows[:, 3:-1] for i in dat.indices]
    source = Counter(
        catch=sum((fleet.catch[:, -1] > 0).sum() for fleet in dat.fleets),
        discards=sum((fleet.discards[:, -1] > 0).sum() for fleet in dat.fleets),
        indices=sum((index.rows[:, 1] >= 0).sum() for index in dat.indices),
        ages=sum((rows > 0).any(1).sum() for rows in ages),
    )
    draft = asap.translate(dat)
    tables = tables_of(draft)
    catch, discards = totals(draft, tables)
    samples = len(tables["ages"].drop_duplicates(["fleet", "year"]))
    found = Counter(
        catch=len(catch), discards=len(discards), indices=len(tables["index"]), ages=samples
    )
    return source, found + listed(draft)


def count_lowestoft(folder, tables_of):
    source = Counter(
        catch=(folder.quantities["cn"].values >= 0).any(1).sum(),
        indices=sum(len(survey.years) for survey in folder.surveys),
    )
    draft = lowestoft.translate(folder)
    tables = tables_of(draft)
    found = Counter(catch=tables["catch"]["catch"].count(), indices=len(tables["index"]))
    return source, found + listed(draft)


def count_ss3(files, tables_of):
    data, control = files.data, files.control
    data.catch[:, 3] = data.catch[:, 3] != 0
    for samples, column in ((data.lengths, 5), (data.aged, 8)):
        samples.rows[:, column] = np.sign(samples.rows[:, column])
        samples.options = dict.fromkeys(samples.options, np.zeros(7))
    control.adjustments = {}
    means, counts = np.split(data.size_at_age[:, 7:], 2, axis=1)
    counts[:] = np.where(means > 0, np.sign(counts), 0)
    for sex, half in zip((2, 1), np.array_split(counts, 2, axis=1), strict=True):
        unread = np.isin(data.size_at_age[:, 3], [2] if sex == 2 else [0, 1])
        half[unread & (data.n_sexes == 2)] = 0
    counts /= np.maximum((counts > 0).sum(1, keepdims=True), 1)
    source = Counter(
        {"mean size at age": len(data.size_at_age)},
        catch=data.catch[:, 3].sum(),
        discards=len(data.discards),
        indices=len(data.index),
        lengths=len(data.lengths.rows),
        ages=len(data.aged.rows),
    )
    draft = ss3.translate(files)
    tables = tables_of(draft)
    catch, _ = totals(draft, tables)
    bycatch = catch["fleet"].isin([fleet.name for fleet in data.fleets if fleet.kind == 2])
    equilibrium = draft.stock.get("initial", {}).get("catch", {})
    # Generalised sizes are in the table of lengths too, under fleets of their own.
    tables["lengths"] = tables["lengths"][~tables["lengths"]["fleet"].str.contains("_sizes_")]
    released = tables["catch"]["fleet"].isin(list(draft.settings["discards"]))
    discards = tables["catch"][released & tables["catch"]["catch"].notna()]

    def samples(name):
        keys = [key for key in tables[name] if key not in ("age", "count")]
        keys = [key for key in keys if key != "sex" and (key, name) != ("length", "lengths")]
        return tables[name].drop_duplicates(keys)["sample_size"].sum()

    found = Counter(
        {"mean size at age": round(tables["length_at_age"]["count"].sum(), 6)},
        catch=catch.loc[~bycatch, "catch"].sum() + len(equilibrium),
        discards=len(discards) + bycatch.sum() + len(tables["share_discarded"]),
        indices=len(tables["index"]),
        lengths=round(samples("lengths"), 6),
        ages=round(samples("ages") + samples("age_at_length"), 6),
    )
    return source, found + listed(draft)


def asap_arrays(dat):
    sizes = [size[:, None] for f in dat.fleets for size in (f.catch_size, f.discard_size)]
    return [*asap_rows(dat), *sizes, *(index.rows[:, 1:] for index in dat.indices)]


def lowestoft_arrays(folder):
    surveys = [own for s in folder.surveys for own in (s.values, s.effort[:, None])]
    return [folder.quantities["cn"].values, *surveys]


def ss3_arrays(files):
    data = files.data
    series = [rows[:, :4] for rows in (data.catch, data.index, data.discards)]
    samples = (data.lengths.rows, data.aged.rows, data.size_at_age)
    return series + [part for rows in samples for part in (rows[:, :3], rows[:, 5:])]


PROGRAMS = {
    "asap": (asap.read, count_asap, asap_arrays),
    "lowestoft": (lowestoft.read, count_lowestoft, lowestoft_arrays),
    "ss3": (lambda path: ss3.read(path, None), count_ss3, ss3_arrays),
}


def assert_reconciled(program, files):
    with np.errstate(all="ignore"):
        source, found = PROGRAMS[program][1](files, lambda draft: check(draft, Path()).tables)
    assert +source == found


@pytest.mark.parametrize(
    ("program", "case"), [(program, case) for program in CASES for case in CASES[program]]
)
def test_other_peoples_files(program, case):
    assert_reconciled(program, PROGRAMS[program][0](stocks.shared(f"cases/{case}")))


@pytest.mark.parametrize("program", PROGRAMS)
@pytest.mark.parametrize("rounds", [25, pytest.param(600, marks=pytest.mark.long)])
def test_the_samples_with_missing_values_and_codes(program, rounds):
    read, _, arrays = PROGRAMS[program]
    original, rng, imported = read(SAMPLES / program), np.random.default_rng(0), 0
    for changes in [0, *rng.integers(1, 5, rounds)]:
        files = copy.deepcopy(original)
        for _ in range(changes):
            rows = (own := arrays(files))[rng.integers(len(own))]
            row, code = rows[rng.integers(len(rows))], rng.choice(CODES)
            row[slice(None) if rng.random() < 0.2 else rng.integers(len(row))] = code
        try:
            assert_reconciled(program, files)
            imported += 1
        except sca.InputError:
            assert changes
    assert imported > 0.8 * rounds


@pytest.mark.parametrize("program", PROGRAMS)
def test_imports_make_the_better_choices(program, tmp_path):
    settings = sca.import_model(program, SAMPLES / program, tmp_path).model.settings
    assert settings.stock.catch_equation == "age"
    assert settings.likelihood.age_offset <= 1e-6
    assert settings.reference_points.fbar_weighting == "equal"
    assert settings.reference_points.fbar_ages is not None
