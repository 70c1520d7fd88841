"""Areas, seasons, growth patterns and movement, against plain loops of SS3's rules."""

import math
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest
from pytest import approx
from ss3_files import CONTROL, DATA, before, line, put, short
from ss3_loops import YEARS, Fleet, Loops, P, Stock
from ss3_peer import our_components
from ss3_writer import MIXING, SD, write

import sca
from sca.advice.scenarios.checks import read_scenarios

FORECAST = Path(__file__).parent / "samples" / "ss3-annual" / "forecast.ss"
ONE_SEASON = [
    Fleet("trawl", 1, 26, {1: 0.5}, (7,)),
    Fleet("nets", 2, 32, {1: 0.4}, (7,), units=2),
    Fleet("survey", 3, 18, months=(9,)),
]
DIRECT = [
    [[P(0.6), P(14), P(52, 2), P(0.4, 2)], [P(0), P(0), P(47), P(0)]],
    [[P(0.7), P(15), P(58, 2), P(0.3)], [P(0), P(0), P(0), P(0.35)]],
]
QUICKEST = "one season, and recruits in one area"
STOCKS = {
    "four fished seasons": Stock(),
    "F as parameters, and direct values": Stock(hybrid=False, offsets=1, biology=DIRECT),
    "main effects": Stock(
        method=2,
        settlements=((1, 3, 1, 0), (2, 3, 2, 0), (1, 8, 2, 0), (2, 8, 3, 0)),
        shares=(P(0), P(0.4), P(0.1), P(-0.3, 2, link=3), P(0.5, 2), P(0), P(-0.7)),
    ),
    "changes that are held": Stock(
        method=2,
        settlements=((1, 3, 1, 0), (2, 3, 2, 0), (1, 8, 2, 0)),
        shares=(P(0), P(0.4, link=1), P(0), P(-0.3, 2, link=3), P(0), P(0), P(-0.7, 2, (0, 0.5))),
        moves=[
            (1, 1, 1, 2, 1, 5, P(0.5, 2, link=1), P(1.5, 2, block=(0, 0.3))),
            (4, 2, 2, 3, 1, 12, P(0.5), P(1.5, 2)),
            (4, 2, 2, 2, 2, 4, P(-0.5), P(0.7, 2)),
        ],
    ),
    "late spawning, and settlement at age 1": Stock(
        spawning=8,
        settlements=((1, 1, 1, 1), (2, 1, 2, 1), (2, 1, 3, 1)),
    ),
    "spawning within a season": Stock(
        spawning=1.5, settlements=((1, 4, 1, 0), (2, 4, 2, 0), (2, 12, 3, 0))
    ),
    QUICKEST: Stock(
        months=(12,),
        spawning=1,
        settlements=((1, 1, 1, 0),),
        method=4,
        shares=(),
        first_moving_age=0,
        moves=[(1, 1, 1, 2, 1, 6, P(-2, 2), P(0.5)), (1, 1, 2, 3, 2, 12, P(-1), P(1, 2))],
        biology=Stock().biology[:1],
        fleets=ONE_SEASON,
    ),
    "tags": Stock(
        moves=[move for move in Stock().moves if move[0] < 4],
        tags=(
            (1, 2001, 2, 0, 2, 500, 0.1),
            (1, 2002, 4, 2, 7, 300, 0.3),
            (2, 2003, 1, 1, 1, 90, 0.1),
        ),
    ),
    "one area": Stock(
        areas=1,
        settlements=((1, 3, 1, 0), (2, 8, 1, 0)),
        shares=(P(0.3, 2), P(0)),
        moves=[],
        fleets=[replace(own, area=1) for own in Stock().fleets],
    ),
}


def imported(stock, folder):
    found = Loops(stock)
    return found, sca.import_model("ss3", write(found, folder / "in"), folder / "out")


def poisson_of_tags(found):
    """Where each count after the mixing period is just what is expected."""
    total = 0.0
    for (group, year, season, _), fish in found.recaptures.items():
        _, first_year, first_season, *_ = found.stock.tags[group - 1]
        if fish and len(found.stock.months) * (year - first_year) + season - first_season >= MIXING:
            total += fish - fish * math.log(fish)
    return total


def listed(result):
    return " ".join(f"{own.what} {own.effect}" for own in result.differences)


@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=() if x == QUICKEST else pytest.mark.long) for x in STOCKS]
)
def test_ss3s_parameters_give_the_loops_results(name, tmp_path):
    found, result = imported(STOCKS[name], tmp_path)
    evaluation = sca.evaluate(result.path, result.parameters)
    series = evaluation.timeseries().groupby(["quantity", "year"])["estimate"].sum()
    ssb = [sum(found.ssb[year].values()) for year in YEARS]
    # The loops' equilibrium stops at three times the oldest age, by when 1e-6 of the fish are left.
    assert series["ssb"].loc[list(YEARS)].tolist() == approx(ssb, rel=1e-5)
    assert series["recruitment"].tolist() == approx(list(found.recruits.values()), rel=1e-5)

    # The data have no error, so all that is left of each term is the log of its SDs.
    terms = our_components(result.model, evaluation.objective())
    discards = sum(year in YEARS and x > 0 for (_, year, _), x in found.discards.items())
    expected = dict.fromkeys(["Catch", "Equil_catch", "Length_comp"], 0)
    expected |= {"Survey": len(found.index) * math.log(SD), "Discard": discards * math.log(SD)}
    assert {key: terms.get(key, 0) for key in expected} == approx(expected, abs=1e-6)
    assert terms.get("tag_recaptures", 0) == approx(poisson_of_tags(found), abs=1e-3)
    assert "no counterpart" not in listed(result) and "starting values" not in listed(result)
    assert ("held at" in listed(result)) == (name == "changes that are held")


@pytest.fixture
def areas(sample):
    """Two areas, seasons and patterns, without the .par that an added parameter would outdate."""
    files = sample("ss3-areas")
    (files.folder / "ss3.par").unlink()
    return files


def test_odds_are_ss3s_weights_times_the_seasons_length(areas):
    settings = areas.run().model.settings
    assert settings.starts["move_1_to_2_season_1_pattern_1.movement_odds[age 1]"] == approx(
        math.exp(0.5) * 5 / 12
    )
    out, back = settings.movement.values()
    # At the middle of each season, age 1 has lived 1 + 2.5/12 and 1 + 8.5/12 years.
    assert (out.ages.first, back.ages.first) == (2, 1)
    assert (out.at_ages, back.at_ages, settings.stock.moves_by_next_age) == ([1, 5], None, True)
    assert settings.fixed["pattern_1.area_1.recruit_odds"] == approx(math.exp(0.2))


def test_pope_with_seasons_becomes_the_hybrid_f(areas):
    put(areas, "F method", "1 0.9")
    settings = areas.run().model.settings
    assert settings.stock.catch_equation == "age" and areas.lists("Pope's F became the hybrid F")
    assert settings.f_from_catch.max_f == approx(math.log(10) * 12 / 5, abs=1e-3)


def test_m_between_breakpoints_is_the_mean_of_the_seasons(sample):
    files = sample("ss3")  # whose recruits settle on 1 January, and whose seasons are equal
    put(files, "M option", "1 2 1 3")
    put(files, "M", line(0.6), line(0.2))
    put(files, "male M", line(0), line(0))
    m = files.run().model.settings.stock.natural_mortality.value
    assert m == approx([0.6, (0.6 + 0.5) / 2, (0.4 + 0.3) / 2, 0.2])
    assert files.lists("Each age has one M for the whole year")
    put(files, "M", line(0.2, 2, "0.1 1"))
    assert files.run().model.settings.stock.natural_mortality.at_ages == [0.75, 2.75]


def test_weights_are_those_of_each_season_and_pattern(areas):
    put(areas, "weight file, patterns, platoons", "1 2 1")
    rows = [
        f"-2001 {season} {sex} {pattern} 1 {code} 0 {10 * season + pattern + code / 10}"
        for season in (1, 2)
        for sex in (1, 2)
        for pattern in (1, 2)
        for code in (-2, 0, 1, 2)
    ]
    (areas.folder / "wtatage.ss").write_text("\n".join(["1", *rows, "-9999" + " 0" * 7]))
    settings = areas.run().model.settings
    assert (settings.stock.weight[1], settings.stock.patterns["pattern_2"].weight[1]) == (11, 12)
    assert [own.weight[1] for own in settings.fisheries.values()] == [11.1, 21.1]
    assert areas.lists("Fleet 1 weighs all fish by the rows of wtatage.ss for the first")


def test_a_pattern_without_recruits_is_left_out(areas):
    areas.edit(CONTROL, "\n2 1 2 0\n", "\n1 1 2 0\n")
    settings = areas.run().model.settings
    assert not settings.stock.patterns and list(settings.movement) == ["move_1_to_2_season_1"]
    assert areas.lists("Growth pattern 2, in which no recruits settle")
    assert not areas.lists("no counterpart")


def test_a_data_file_alone_keeps_its_areas_and_seasons(areas):
    for name in ("starter.ss", CONTROL):
        (areas.folder / name).unlink()
    stock = areas.run(DATA).model.settings.stock
    assert (len(stock.areas), len(stock.seasons)) == (2, 2) and areas.lists("No fish move")


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        (CONTROL, "\n2 1 2 0\n", "\n2 1 3 0\n", "its area"),
        (CONTROL, "\n1 1 1 2 1 5\n", "\n3 1 1 2 1 5\n", "a movement's season"),
        (CONTROL, "3 1 2 0 # settlements", "2 1 2 0", "5 lines for the distribution"),
        (CONTROL, "3 1 2 0 # settlements", "4 1 2 0", "one settlement under method 4"),
        (DATA, "2 5 7 2 # seasons", "2 5 5 2", "make up 12 months"),
    ],
)
def test_faults_are_refused_with_their_line(areas, name, old, new, expected):
    areas.edit(name, old, new)
    with pytest.raises(sca.InputError, match=rf"{name}, line \d+: expected .*{expected}"):
        areas.run()


def test_tags_that_cannot_be_fitted_are_counted(areas):
    releases = [f"0 1 {year} 1 0 0 3 100" for year in (2002, 2002, 2003, 1990, 2004)]
    returns = ["1 2003 2 1 4", "1 2003 2 1 2", "1 2001 2 1 1", "1 2004 1 2 1", "3 2004 1 1 7"]
    put(areas, "tags", "2 5 6 1 9 1", *releases, *returns, "2 2005 1 1 3", name=DATA)
    chronic = [line(-3), line(0, -1000), line(1), line(-3), line(-3)]
    dispersion = [line(2), line(4), *[line(9)] * 3]
    put(areas, "tag parameters", "1", *[line(0)] * 5, *chronic, *dispersion, line(1, 2), line(-0.1))
    model = areas.run().model
    assert model.tables["tag_releases"]["cohort"].tolist() == ["group_1", "group_2"]
    assert areas.column("tag_recaptures", "recaptured", "recaptured > 0") == [6, 3]
    names = ("initial_loss", "chronic_loss", "overdispersion")
    fixed = [model.settings.fixed[f"tags.{name}"] for name in names]
    assert fixed == approx([0.5, 1 / (1 + math.exp(3)), 2])
    assert model.settings.tied["tags.trawl_season_2.reporting"] == "tags.trawl_season_1.reporting"
    for words in (
        "1 row(s) of tag releases of fish that the model does not have",
        "1 row(s) of tag releases with too few recaptures",
        "1 row(s) of tag releases whose chronic loss",
        "1 row(s) of tag recaptures of groups that are left out",
        "2 row(s) of tag recaptures before release",
        "decay in trawl's reporting",
        "SS3's groups have 1 to 3",
        "tagged fish move by their new age",
    ):
        assert areas.lists(words), words


def test_a_trend_that_is_held_keeps_its_yearly_values(areas):
    """Staying has the weight 1 in 2001 and e in 2006, by way of the middle of 2003."""
    areas.edit(CONTROL, "2 1.5 # movements", "3 0")
    before(areas, "blocks", "2 2 2 2 1 5")
    last = "-9998 0 1 0 -1 0 0 0 0 0 0 0"
    areas.edit(CONTROL, last, "\n".join([last, line(0, changes="0 0 0 0 0 -2 0"), line(-9998)]))
    before(areas, "seasonal", short(1), short(2003.5), short(2))
    areas.run()
    shares = areas.column("schedules", "value", "age == 3 and sex == 'male'")
    gone = [math.erf((year - 2003.5) / (2 * math.sqrt(2))) for year in YEARS]
    staying = [math.exp((x - gone[0]) / (gone[-1] - gone[0])) for x in gone]
    leaving = math.exp(-0.5) * 7 / 12
    assert shares == approx([leaving / (leaving + weight) for weight in staying])
    assert areas.lists("are held at SS3's values")


def test_the_forecasts_catches_and_relative_f_are_by_season(areas):
    text = FORECAST.read_text()
    text = text.replace("2007 1 2 8", "2007 2 1 8")
    text = text.replace("1 2 # relative F, basis of caps", "2 2\n1 1 0.6\n2 1 0.2\n-9999 0 0")
    (areas.folder / "forecast.ss").write_text(text)
    result = areas.run()
    read_scenarios(result.scenarios, result.model)
    written = tomllib.loads(result.scenarios.read_text())
    assert written["interim"]["catch"] == {"trawl_season_1": [55], "trawl_season_2": [8]}
    shares = written["scenarios"]["forecast"]["shares"]
    assert shares == approx({"trawl_season_1": 3 / 4.4, "trawl_season_2": 1.4 / 4.4})


def test_a_super_period_over_seasons_is_named(areas):
    before(areas, "indices", "2002 -8 1 50 0.2", "2002 -3 -1 1 1", "2003 1 -1 1 1", name=DATA)
    areas.run()
    assert areas.lists("spans several months")
