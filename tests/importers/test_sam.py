"""SAM's files: how they are found and read, what is listed, and what is refused."""

import re

import numpy as np
import pytest

import sca

NO_KEYS = "-1 -1 -1 -1 -1\n"


@pytest.fixture
def files(sample):
    return sample("sam")


def entry(files, name, values=None):
    """Replace an entry of model.cfg, or with no values remove it. Returns its line."""
    path = files.folder / "model.cfg"
    text = re.sub(rf"^\${name}\n[^$]*", "", path.read_text(), flags=re.MULTILINE)
    path.write_text(text if values is None else f"{text}${name}\n{values}\n")
    return text.count("\n") + 1


def test_keys_become_words(files):
    settings = files.run().model.settings
    catch, spring, autumn, eggs = settings.fleets.values()
    assert (settings.stock.years.values, settings.stock.ages.values) == (
        range(2001, 2022),
        range(1, 6),
    )
    assert (catch.selectivity.groups, catch.errors_at_age.sd_groups) == (["4-5"], ["1", "2-5"])
    assert (spring.ages.values, spring.selectivity.groups) == (range(1, 4), ["2-3"])
    assert (autumn.timing, autumn.errors_at_age.over_ages) == (0.75, "ar1")
    assert (eggs.index_of, settings.tied, settings.fixed) == ("ssb", {}, {})

    spring_rows = "fleet == 'Spring' and age == 1 and year in (2001, 2021)"
    assert files.column("observed_at_age", "number", spring_rows) == [457 / 2, 72 / 4]
    totals = files.column("catch", "catch", "year in (2003, 2021)")
    assert totals[0] == pytest.approx(1084 * 0.7 + 1557 * 1.3 + 918 * 2 + 379 * 3)
    assert np.isnan(totals[1])
    assert files.lists("1 value(s) of catch that are missing, 1 of them written as 0, in 2003.")
    assert files.lists("3 value(s) of Eggs that are missing, 0 of them written as 0, in 2011, 2015")


def test_an_older_file_and_a_newer_one_give_the_same_model(files):
    expected = files.run().model.settings
    entry(files, "maxAgePlusGroup", "1")
    for name in ("keyQpow", "keyBiomassTreat", "obsLikelihoodFlag", "noScaledYears"):
        entry(files, name)
    assert files.run().model.settings == expected
    newer = {"keyLogFmu": NO_KEYS * 4, "seasonTimes": "0 1", "seasonFirstYear": "-Inf"}
    newer |= {"keyMatureMean": "0 1 2 3 4", "keyXtraSd": "", "keyNew": "NA -1", "newSwitch": "0"}
    for name, values in newer.items():
        entry(files, name, values)
    assert files.run().model.settings == expected
    assert files.lists("The entries keyNew, newSwitch, which are not known.")


def test_the_folders_of_stockassessment_org_are_read(files):
    expected = files.run().model.settings
    for path in list(files.folder.iterdir()):
        folder = files.folder / ("conf" if path.suffix == ".cfg" else "data")
        folder.mkdir(exist_ok=True)
        path.rename(folder / path.name)
    assert files.run().model.settings == expected
    assert files.run("conf/model.cfg").model.settings == expected
    other = (files.folder / "conf" / "model.cfg").rename(files.folder / "other.cfg")
    with pytest.raises(sca.InputError, match=r"there is no model\.cfg.*saveConf"):
        files.run()
    assert files.run(control=other).model.settings == expected


def test_observations_that_are_left_out_are_counted(files):
    entry(files, "keyLogFsta", "-1 0 1 2 2\n" + NO_KEYS * 3)
    files.edit("survey.dat", "2 457 345 165", "-1 -1 -1 -1")
    files.edit("survey.dat", "2 273 222 375", "0 273 222 0")
    files.edit("cn.dat", "320 1009 1513 641 335", "0 0 0 0 0")
    files.edit("cn.dat", "782 656", "782 NA")
    assert files.run().model.settings.fisheries["catch"].ages.values == range(2, 6)
    assert files.lists("The catch at age 1, where keyLogFsta sets F to 0: 18 value(s).")
    assert files.lists("5 value(s) of Spring in 2001-2002, when its effort is missing, 0 or less.")
    assert files.lists("The total catch of 2002, 2004, 2021 is unknown")
    assert np.isnan(files.column("catch", "catch", "year == 2002")).all()  # and not a closure


def test_an_age_that_is_never_seen_gets_no_parameter(files):
    path = files.folder / "survey.dat"
    before, autumn = path.read_text().split("2 5\n")
    path.write_text(f"{before}2 5\n" + re.sub(r"(?m)^1 \d+ (\d+) \d+ ", r"1 0 \1 NA ", autumn))
    entry(files, "keyLogFpar", f"{NO_KEYS}0 1 1 -1 -1\n-1 2 3 4 5\n6 -1 -1 -1 -1")
    table = files.run().model.priors()
    assert table.query("name == 'Autumn.catchability_at_age'")["age"].tolist() == [3, 5]


def test_a_gap_in_the_catch_weights_takes_the_nearest_year(files):
    rows = ["1 2 3 4 5"] * 17 + ["1 2 3 4 6", "1 2 3 4 NA", "1 2 3 4 -1"]
    (files.folder / "cw.dat").write_text("\n\n2001 2020\n1 5\n1\n" + "\n".join(rows))
    files.run()
    assert files.column("catch", "catch", "year == 2020") == [263 + 434 + 276 + 148 + 35 * 6]
    assert files.lists("Missing catch weights in 2019-2020")


LINKS = f"0 0 0 0 0\n{NO_KEYS * 3}"
REFUSED = [
    ("obsLikelihoodFlag", '"LN" "ALN" "LN" "LN"', 'the likelihood "ALN"'),
    ("fracMixN", "0 0.1 0 0 0", "heavy tails"),
    ("stockWeightModel", "1", "stock weights as a random process"),
    ("logNMeanAssumption", "0 1", "a mean or mode"),
    ("initState", "1", "first year's states"),
    ("keyXtraSd", "1 2005 2 0", "extra SDs"),
    ("keyLogFrho", LINKS, "F as an autoregressive process"),
    ("seasonTimes", "0 0.5 1", "fishing seasons"),
    ("keyFromTheFuture", "0", "is not known"),
    ("corFlag", "3", "a separable model of F"),
    ("stockRecruitmentModelCode", "61", "a hockey stick (code 61)"),
    ("keyBiomassTreat", "-1 -1 -1 4", "total landings (code 4) for Eggs"),
    ("keyLogFsta", f"0 1 2 3 3\n4 5 6 6 6\n{NO_KEYS * 2}", "several catch fleets"),
    ("keyLogFsta", f"0 1 -1 2 2\n{NO_KEYS * 3}", "no F at an age between fished ones"),
    ("keyLogFsta", f"0 2 1 3 3\n{NO_KEYS * 3}", "out of order"),
    ("keyLogFsta", f"0 1 2 3 3\n{NO_KEYS * 4}", "has 5 row(s). Give 4"),
    ("keyVarObs", f"0 0 0 0 0\n1 -1 1 -1 -1\n{NO_KEYS * 2}", "no key for age 2 of Spring"),
    ("keyCorObs", "NA NA NA NA\n" * 2 + "-1 0 NA 0\n-1 -1 -1 -1", "no key for age 3 of Autumn"),
    ("obsCorStruct", '"ID" "ID" "AR1" "ID"', "has 'AR1'"),
    ("keyVarLogN", "0 1 1 1", "has 4 value(s). Give 5"),
    ("maxAgePlusGroup", "1 2 1 0", "Write 1 for a plus group"),
    ("fbarRange", "4 2", "two ages in order"),
    ("maxAge", "1", "Give an age from 2"),
]


@pytest.mark.parametrize(("name", "values", "words"), REFUSED, ids=[x[2] for x in REFUSED])
def test_an_entry_is_refused_by_name_and_line(files, name, values, words):
    line = entry(files, name, values)
    with pytest.raises(sca.InputError, match=rf"line {line}: \${name} .*{re.escape(words)}"):
        files.run()
    assert not files.output.exists()


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        ({"stockRecruitmentModelCode": 62, "keyVarLogN": "0 0 1 1 1"}, "recruitment code 62"),
        ({"predVarObsLink": f"-1 -1 0 0 0\n{NO_KEYS * 3}"}, "shares key 1"),
        (
            {"keyBiomassTreat": "-1 -1 -1 1", "noScaledYears": 1, "keyScaledYears": 2005}
            | {"keyParScaledYA": "0 0 0 0 0"},
            "together with catch scaling",
        ),
        ({"fracMixF": 0.1, "matureModel": 1}, r"(?s)\$fracMixF.*\$matureModel"),
        ({"minAge": 2, "maxAge": 6}, "catch has numbers at age 1, but model.cfg has ages 2-6"),
        ({"keyVarF": None}, r"there is no entry \$keyVarF"),
        ({"keyVarF": "0 0 0 0\n" + NO_KEYS * 3}, r"4 value\(s\) in this row"),
        ({"keyVarLogN": "0 1 1 1 1.5"}, "has '1.5'. Write a whole number"),
        ({"corFlag": "2\n$corFlag\n1"}, "is also on line"),
        ({"initState": "$fracMixF 0.1"}, "has values beside it"),
    ],
)
def test_other_faults_are_named(files, entries, words):
    for name, values in entries.items():
        entry(files, name, values)
    with pytest.raises(sca.InputError, match=words):
        files.run()


def test_the_admb_versions_file_is_refused(files):
    (files.folder / "model.cfg").write_text("# Min Age\n1\n# Max Age\n5\n")
    with pytest.raises(sca.InputError, match="ADMB"):
        files.run()
