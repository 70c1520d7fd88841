"""A bad scenario file gets a message that names the key."""

import tomllib

import option_stocks
import pytest
import state_space_stocks
import stocks

import sca
from sca.advice.scenarios.checks import read_scenarios

A = "years = 5\n[scenarios.a]\n"
LINE = "years = 5\n[scenarios.a.fisheries.recreational]\n"
NETS = "years = 5\n[scenarios.a.fisheries.commercial]\n"


@pytest.mark.parametrize(
    ("text", "key", "words"),
    [
        ("[scenarios.a]", "years", "required"),
        ("years = 0\n[scenarios.a]", "years", "1"),
        ("years = 5", "scenarios", "required"),
        ("first_year = 2010\n" + A, "first_year", "1986 to 2003"),
        ("ssb_threshold = { year = 1900 }\n" + A, "ssb_threshold.year", "1986-2002"),
        (A + "f_multipler = 1", "scenarios.a.f_multipler", "Did you mean 'f_multiplier'"),
        (A + "f = -0.1", "scenarios.a.f", "0"),
        (A + "f = nan", "scenarios.a.f", "finite"),
        (A + "f = '0.2'", "scenarios.a.f", "Write a number"),
        (A + "f = true", "scenarios.a.f", "Write a number"),
        (A + "f = [1, 1, 1, 1, 1, 1]", "scenarios.a.f", "6 values for the 5 years"),
        (A + "f = 1\nquota = 1", "scenarios.a", "`f` and `quota`"),
        (A + "quota = 1", "scenarios.a.quota", "quota_in"),
        (A + "effort = 1", "scenarios.a.effort", "fisheries.NAME.effort"),
        (A + "f = 1\nshares = { commercial = 0.5 }", "scenarios.a", "add to 0.5"),
        (A + "f = 1\nshares = { comercial = 1 }", "scenarios.a.shares.comercial", "commercial"),
        (A + "f = 1\nfisheries.commercial.quota = 1", "commercial.quota", "`shares`"),
        (A + "rule = { ssb_limit = 2, ssb_trigger = 1 }", "scenarios.a.rule", "Swap"),
        (A + "changes = [{ year = 2010, f = 1 }]", "changes[0].year", "2003-2007"),
        (A + "changes = [{ year = 2005 }, { year = 2004 }]", "changes[1].year", "in order"),
        (A + "recruitment = 'rickers'", "scenarios.a.recruitment.method", "ricker"),
        (A + "recruitment = 'model'", "scenarios.a.recruitment.method", "no [recruitment]"),
        (A + "recruitment.covariate = 1", "scenarios.a.recruitment", "curve that the model has"),
        (A + "recruitment.sd = 0.5", "scenarios.a.recruitment", "lognormal"),
        (A + "recruitment.years = { first = 1980, last = 1990 }", "recruitment.years", "1986"),
        (A + "recruitment.failure.years = { first = 1, last = 3 }", "failure.years", "2003"),
        ("first_year = 1990\n" + A + "recruitment = 'ricker'", "a.recruitment", "fitted years"),
        (A + "fisheries.gillnet.f = 1", "fisheries.gillnet", "not a fishery"),
        (NETS + "f_multiplier = 1", "commercial.f_multiplier", "closed"),
        (NETS + "closed = false", "commercial.closed", "effort"),
        (LINE + "min_length = 20", "recreational.release_mortality", "required"),
        (LINE + "min_length = 200\nrelease_mortality = 0", "recreational.min_length", "unit"),
        (LINE + "min_length = 25\nmax_length = 20", "recreational.max_length", "above"),
        (LINE + "release_mortality = 0.1", "recreational.release_mortality", "size limit"),
        (LINE + "selectivity_year = 2003", "recreational.selectivity_year", "1986-2002"),
    ],
)
def test_the_message_names_the_key(perch, text, key, words):
    with pytest.raises(sca.InputError) as caught:
        perch.project(tomllib.loads(text))
    assert any(f"{key}':" in problem and words in problem for problem in caught.value.problems)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("fisheries.trawl.effort = 1", "without effort"),
        ("fisheries.trawl.min_length = 1", "no lengths"),
        ("growth = 'walk'", "no random walk"),
        ("f = 0.2", "Add `shares`"),
        ("f_multiplier = 1", "multiplies an F of 0"),
    ],
)
def test_what_the_stock_cannot_do_is_refused(known, text, words):
    with pytest.raises(sca.InputError, match=words):
        known.three_ages(closed=[2008]).project(tomllib.loads(A + text))


def test_every_problem_is_listed_with_the_file(perch, tmp_path):
    path = tmp_path / "plans.toml"
    path.write_text("years = 1.5\n[scenarios.a]\nff = 1\n[scenarios.b]\nquota = -1")
    with pytest.raises(sca.InputError) as caught:
        sca.project(perch, path)
    assert [str(path) in problem for problem in caught.value.problems] == [True] * 3


def test_too_much_for_memory_is_refused(perch):
    with pytest.raises(sca.InputError, match="key 'draws'"):
        perch.project({"years": 500, "draws": 100_000, "scenarios": {"a": {}}})


def test_the_shipped_and_documented_files_are_sound(perch, small):
    file = read_scenarios(stocks.ROOT / "models/illinois-scenarios.toml", perch.model)
    assert file.conditions("failure").recruitment.years == file.recruitment.years
    names = ("projections", "controls", "size-limits", "future", "replay", "msy")
    pages = "".join((stocks.ROOT / f"docs/advice/{name}.md").read_text("utf-8") for name in names)
    warmed = sca.load(*option_stocks.full_design())
    for block in pages.split("```toml")[1:]:
        text = block.split("```")[0].partition("\n")[2]
        model = warmed if "covariate" in text or "f_msy" in text else perch.model
        if "weights" in text:  # which a stock with lengths works out for itself
            model = small
        if 'selectivity = "walk"' in text:
            walk = {"form": "logistic", "walk_sd": {"l50": 0.05}}
            model = model.with_settings({"fisheries.recreational.selectivity": walk})
        assert read_scenarios({"years": 10} | tomllib.loads(text), model)
    page = (stocks.ROOT / "docs/advice/process-error.md").read_text("utf-8")
    for text in (block.split("```")[0] for block in page.split("```toml")[1:]):
        design = (
            state_space_stocks.wham_design if "warmth" in text else state_space_stocks.sam_design
        )
        assert read_scenarios({"years": 10} | tomllib.loads(text), sca.load(*design()))
