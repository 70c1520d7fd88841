"""The biology and parameters of an invented SS3 model. Expected values are worked by hand."""

import math

import numpy as np
import pytest
from pytest import approx
from ss3_files import DATA, before, blocks, line, put, short

import sca


def stated(section):
    return section.model_dump(exclude_defaults=True)


def test_bounds_starts_priors_and_fixed_values(annual):
    put(annual, "soft bounds", "1", name="starter.ss")
    put(annual, "last phase", "2", name="starter.ss")
    settings = annual.run().model.settings
    assert stated(settings.bounds["trawl.l50"]) == {"lower": 10, "upper": 50, "soft": 0.001}
    assert stated(settings.bounds["k[female]"]) == {"lower": 0.1, "upper": 1}
    assert settings.starts["unfished_recruitment"] == approx(math.exp(7))
    expected = {"dist": "normal", "mean": -1, "sd": 0.5, "of": "log"}
    assert stated(settings.priors["survey.catchability"]) == expected
    assert settings.fixed["trawl_discards.l50"] == 22  # its phase is 3
    assert settings.fixed["recruitment_deviation[1999]"] == 0
    assert settings.recruitment.correction_in(1999) == approx(0.2)  # by the phase as written
    assert settings.tied == {"k[male]": "k[female]"}
    assert annual.column("index", "sd", "year == 2001") == approx([0.3])


@pytest.mark.parametrize(
    ("prior", "penalty"),
    [
        ("0.4 0.2 6", lambda v: 0.5 * ((v - 0.4) / 0.2) ** 2),
        ("0 3 1", lambda v: -3 * math.log((v - 0.1) * (1 - v))),
        ("0.4 0.1 2", lambda v: (1 - 17 / 3) * math.log(v - 0.1) + (1 - 34 / 3) * math.log(1 - v)),
        ("0.4 0.2 5", lambda v: -3 * math.log(v) + 10 * v),
        ("-1 0.2 3", lambda v: 0.5 * ((math.log(v) + 1) / 0.2) ** 2),
        ("-1 0.2 4", lambda v: 0.5 * ((math.log(v) + 1.02) / 0.2) ** 2),
    ],
)
def test_each_prior_is_ss3s_times_its_lambda(annual, prior, penalty):
    put(annual, "K", line(0.4, 2, "0.1 1", prior))
    before(annual, "lambdas", "11 1 1 2 1")
    p = annual.run().model.settings.priors["k[female]"]
    ours = {
        "normal": lambda v: 0.5 * ((v - p.mean) / p.sd) ** 2,
        "lognormal": lambda v: 0.5 * (math.log(v / p.median) / p.sd) ** 2,
        "beta": lambda v: (1 - p.a) * math.log(v - p.lower) + (1 - p.b) * math.log(p.upper - v),
        "gamma": lambda v: (1 - p.shape) * math.log(v) + p.rate * v,
    }[p.dist]
    assert ours(0.7) - ours(0.3) == approx(2 * (penalty(0.7) - penalty(0.3)))


def test_a_lambda_of_zero_removes_the_priors(annual):
    before(annual, "lambdas", "11 1 1 0 1")
    assert not annual.run().model.settings.priors


def test_offsets_of_method_3_are_chained(annual):
    put(annual, "offsets", "3")
    put(annual, "M option", "1 2 1 3.5")
    put(annual, "M", line(0.3, 1, "0.05 1"), line(-0.2, 2))
    put(annual, "male M", line(0.1), line(0.05))
    put(annual, "male L2", line(-0.1))
    put(annual, "old CV", line(-0.5))
    put(annual, "male old CV", line(0.3))
    settings = annual.run().model.settings
    bases = {key: offset.base for key, offset in settings.offsets.items()}
    assert bases == {
        "natural_mortality[female,age 4]": "natural_mortality[female,age 1]",
        "natural_mortality[male,age 1]": "natural_mortality[female,age 1]",
        "natural_mortality[male,age 4]": "natural_mortality[male,age 1]",
    }
    fixed = [settings.fixed[key] for key in ("old_length[male]", "old_cv[female]", "old_cv[male]")]
    assert fixed == approx([55 * math.exp(-0.1), 0.12 * math.exp(-0.5), 0.12 * math.exp(0.3)])


@pytest.mark.parametrize("phase", [-1, 2])
def test_a_negative_male_m_is_the_females_without_offsets(annual, phase):
    put(annual, "M", line(0.3, 1, "0.05 1"))
    put(annual, "male M", line(-0.3, phase))
    tied = annual.run().model.settings.tied
    assert tied["natural_mortality[male]"] == "natural_mortality[female]"
    put(annual, "M", line(-0.2))
    with pytest.raises(sca.InputError, match="control file gives a negative natural mortality"):
        annual.run()


def test_lorenzen_m(annual):
    put(annual, "M option", "2 4")
    settings = annual.run().model.settings
    assert settings.stock.natural_mortality.lorenzen_age == 4
    assert settings.fixed["natural_mortality[male]"] == 0.3


def test_mean_f_follows_maturity_under_cessation(annual):
    """At 12 cm and 7 cm a year, fish pass the 30 cm of maturity between ages 2 and 3."""
    put(annual, "growth", "8 0 999 -999 0")
    put(annual, "mean F", "3", name="starter.ss")
    put(annual, "K", line(7), line(2))
    put(annual, "male K", line(0), line(0))
    assert annual.run().model.settings.reference_points.fbar_ages.first == 3


def test_cessation_and_platoons(annual):
    put(annual, "weight file, patterns, platoons", "0 1 3 0.7 -1 1 1")
    put(annual, "growth", "8 0 999 -998 0")
    put(annual, "spread", "0.1 3")
    put(annual, "K", line(15), line(2))
    put(annual, "male K", line(0), line(3))
    settings = annual.run().model.settings
    assert settings.stock.platoons.shares == [0.15, 0.7, 0.15]
    growth = {"spread": "sd", "spread_by": "age", "added_sd": 0.1, "plus_group": "none"}
    assert stated(settings.growth) == {"form": "cessation", **growth}
    names = ("growth_rate[male]", "cessation_rate[male]", "young_sd[female]", "platoon_sd_ratio")
    assert [settings.fixed[name] for name in names] == [15, 3, 0.12, 0.7]


@pytest.mark.parametrize(
    ("option", "eggs"),
    [
        (1, lambda x, w: w * (-2 + 3 * w)),
        (2, lambda x, w: 2 * x**3),
        (3, lambda x, w: 2 * w**3),
        (4, lambda x, w: -2 + 3 * x),
        (5, lambda x, w: -2 + 3 * w),
    ],
)
def test_fecundity(annual, option, eggs):
    put(annual, "maturity, first age, fecundity, sex change", f"1 2 {option} 0")
    put(annual, "eggs a", line(2 if option in (2, 3) else -2))
    put(annual, "eggs b", line(3))
    settings, x = annual.run().model.settings, np.arange(7.5, 63, 5)
    own = settings.stock.spawning.weight
    found = own.a * x**own.b if option in (2, 3) else own.at_length
    assert found == approx(np.maximum(eggs(x, 1e-5 * x**3), 0))
    assert (settings.units.ssb, settings.stock.spawning.first_age) == ("thousand eggs", 2)


@pytest.mark.parametrize(
    ("option", "first_age", "expected"),
    [(3, 0, [0, 0.5, 0.5, 1]), (3, 3, [0, 0, 0, 1]), (4, 3, [0, 1, 1, 1])],
)
def test_no_recruit_spawns_nor_any_fish_below_the_first_mature_age(
    annual, option, first_age, expected
):
    given = f"{option}\n0.5 0.5 0.5 1 1 1 1\n{first_age} 1 0"
    put(annual, "maturity, first age, fecundity, sex change", given)
    assert annual.run().model.settings.stock.maturity[:4] == expected
    assert annual.lists("given for age 0")


def test_late_spawners_recruits_settle_in_the_next_year(annual):
    annual.edit(DATA, "1 2 6 1 3", "4 2 6 1 3")
    put(annual, "female fraction", line(0.6))
    settings = annual.run().model.settings
    stock = settings.stock
    assert (stock.spawning.timing, stock.settlement, stock.female_share) == approx((0.25, 1, 0.6))
    assert all(settings.fleets[name].age_selectivity.smallest == 1 for name in ("trawl", "survey"))


def test_weight_at_age_file(annual):
    put(annual, "weight file, patterns, platoons", "1 1 1")
    with pytest.raises(sca.InputError, match=r"uses wtatage\.ss"):
        annual.run()
    rows = ["-2001 -1 1 1 1 0 1 2 3 4", "-2001 1 1 1 1 -2 0 1 3 8", "2003 1 1 1 1 0 1 2 3 5"]
    rows += ["-2001 1 1 1 1 1 2 3 4 5"]
    (annual.folder / "wtatage.ss").write_text("\n".join(["3", *rows, "-9999" + " 0" * 9]))
    settings = annual.run().model.settings
    assert settings.fisheries["trawl"].weight[:4] == [2, 3, 4, 5]
    assert settings.stock.maturity[:4] == [0, 0.5, 1, 1]
    assert settings.stock.spawning.weight[:4] == [1, 2, 3, 8]
    where = "schedule == 'stock_weight' and age == 3 and sex == 'female'"
    assert annual.column("schedules", "value", where) == [4, 4, 5, 4, 4, 4]


def test_recruitment_deviations(annual):
    put(annual, "early start, its phase, late phase, lambda", "-20 -3 0 5")
    put(annual, "cycle, bounds, given", "0 -5 5 1", "1997 0.4")
    before(annual, "lambdas", "10 1 1 2 1")
    put(annual, "sigma", line(0.6, 4, "0.1 2"))
    settings = annual.run().model.settings
    assert [stated(run) for run in settings.recruitment.deviations] == [
        {"first": 1995, "last": 2000, "weight": 2, "bias_corrected": False},
        {"first": 2001, "last": 2005, "weight": 2, "sum_to_zero": True},
        {"first": 2006, "last": 2006, "weight": 5},
    ]
    assert settings.fixed["recruitment_deviation[1997]"] == 0.4
    assert settings.bounds["recruitment.deviations.sd"].upper == 2


@pytest.mark.parametrize(("peak", "expected"), [(0.8, [0.6, 0.8]), (-1, [1, 1]), (-3, [0, 0])])
def test_bias_adjustment(annual, peak, expected):
    put(annual, "bias", f"1998 2002 2004 2007 {peak}")
    curve = annual.run().model.settings.recruitment
    assert [curve.correction_in(year) for year in (2001, 2003)] == approx(expected)


def test_ricker_keeps_its_curve(annual):
    put(annual, "curve", "2 0 0")
    at_a_fifth = 0.2 * math.exp(0.7 * (1 - 0.2))
    assert annual.run().model.settings.fixed["steepness"] == approx(at_a_fifth)


def test_a_fished_start_and_a_regime(annual):
    before(annual, "catch", "-999 1 2 5 0.2", name=DATA)
    before(annual, "survey q setup", short(0.1, 1, "0 1"))
    before(annual, "lambdas", "9 2 1 4 1")
    put(annual, "curve", "3 1 0")
    put(annual, "blocks", "1 1 2000 2000")
    put(annual, "regime", line(0, changes=blocks(1)))
    before(annual, "deviations", short(-0.3, 2))
    settings = annual.run().model.settings
    assert stated(settings.stock.initial) == {
        "equilibrium": "fished",
        "fisheries": ["line"],
        "recruits": "on-curve",
        "catch": {"line": {"catch": 5, "sd": 0.1}},
    }
    assert settings.starts["line.initial_f"] == 0.1
    assert settings.starts["recruitment_shift.block[2000]"] == -0.3
    assert annual.lists("InitEQ_regime")


def test_f_by_fleet(annual):
    details = "2 2006 1 0.3 0.2 -1\n-1 1 1 1 1 1"
    put(annual, "F method", f"4 2.5\n1 0.1 99\n2 0.07 1\n-9998 1 1\n5\n{details}")
    settings = annual.run().model.settings
    assert [fishery.f for fishery in settings.fisheries.values()] == ["from-catch", "estimated"]
    assert stated(settings.f_from_catch) == {"max_f": 2.5}
    assert (settings.starts["line.f[2002]"], settings.fixed["line.f[2006]"]) == (0.07, 0.3)
    assert annual.column("catch", "sd", "fleet == 'line' and catch > 0") == [0.05, 0.2]


def test_a_catch_multiplier_divides_the_catch(annual):
    annual.edit(DATA, "1 -1 1 2 0 line", "1 -1 1 2 1 line")
    before(annual, "female fraction", line(0.5, changes=blocks(2)))
    before(annual, "seasonal", short(9), short(0.9))
    annual.run()
    assert annual.column("catch", "catch", "fleet == 'line' and catch > 0") == approx([14, 10])
