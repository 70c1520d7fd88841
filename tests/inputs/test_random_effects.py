"""What a model file may say of random effects and of numbers at age, and what is refused."""

import numpy as np
import pytest
from scipy.stats import norm
from state_space_stocks import sam_design, wham_design
from stocks import grid

import sca
from sca.inputs.parameters.parameter import Key, correlation
from sca.posterior.priors import build_priors, penalties

SURVIVAL, TRAWL, SPRING = "random_effects.survival", "fisheries.trawl", "surveys.spring"
REFUSED = [
    (sam_design, {f"{SURVIVAL}.sd_groups": ["1-2"]}, "age 1 has no such value. Name only ages 2-4"),
    (sam_design, {f"{SURVIVAL}.sd_groups": ["2-3", "3-4"]}, "age 3 is in two groups"),
    (sam_design, {f"{SURVIVAL}.sd_groups": ["2 to 4"]}, 'a range such as "3-6"'),
    (sam_design, {f"{SURVIVAL}.with_recruitment": True}, "years from 2002 to 2015"),
    (sam_design, {"random_effects.f.trawll": {}}, "no such fishery. Did you mean 'trawl'"),
    (sam_design, {"random_effects.recruitment.over_years": "ar1"}, "add [recruitment]"),
    (sam_design, {"random_effects.selectivity.trawl": {}}, "nothing for this to move"),
    (sam_design, {"random_effects.catchability.trawl": {}}, "has no effort or catchability"),
    (sam_design, {"random_effects.covariates.flow": {}}, "has no covariate 'flow'"),
    (sam_design, {f"{SPRING}.selectivity": "f-at-age"}, "'f-at-age' is for a fishery"),
    (sam_design, {f"{SPRING}.ages.last": 2}, "'spring' records ages 1 to 2, and this is age 3"),
    (sam_design, {f"{SPRING}.catchability.power": True}, "For ages, use power_groups"),
    (sam_design, {f"{SPRING}.errors_at_age.missing": "estimated"}, "changes nothing without"),
    (sam_design, {"surveys.eggs.timing": 0.5}, "an index of ssb has no use for timing"),
    (sam_design, {"surveys.eggs.errors_at_age.sd": 0.5}, "has no numbers of this fleet"),
    (sam_design, {f"{TRAWL}.catch_multipliers": [{"years": 1990}]}, "1990 lies outside"),
    (
        sam_design,
        {f"{TRAWL}.catch_multipliers": [{"years": "2003-2005"}, {"years": 2005, "ages": 2}]},
        "two entries cover the same fish in 2005",
    ),
    (sam_design, {"stock.initial": {"equilibrium": "fished"}}, '"f-at-age" has no fully selected'),
    (sam_design, {"stock.spawning.f_before": 1.5}, "Give values from 0 to 1"),
    (sam_design, {"likelihood.forms": {"observed_at_age": "normal"}}, "cannot be named here"),
    (sam_design, {"fixed": {"trawl.f_at_age.age_correlation": -1.0}}, "is not between -1 and 1"),
    (sam_design, {"fixed": {"spring.error_correlation": 0.0}}, "is not between 0 and 1"),
    (sam_design, {"tied": {"trawl.error_sd": "survival.sd"}}, "names several parameters"),
    (sam_design, {"tied": {"eggs.catchability": "survival.sd"}}, "are of different kinds"),
    (sam_design, {"tied": {"survival.sd": "survival.sd"}}, "which is tied too"),
    (sam_design, {"stock.natural_mortality": 999.0}, "M reaches 999, which leaves no fish"),
    (wham_design, {"random_effects.f.trawl": {}}, 'selectivity = "f-at-age"'),
    (wham_design, {"random_effects.catchability.trawl": {}}, "it has no effort"),
    (wham_design, {"random_effects.covariates": {}}, "'warmth' has no value for 2005"),
    (wham_design, {"random_effects.recruitment": {}}, "a random effect of its own"),
    (wham_design, {"random_effects.selectivity.spring.parameters": ["slope"]}, "no such parameter"),
    (wham_design, {"recruitment.sum_to_zero": True}, "deviations are free"),
    (wham_design, {"recruitment.regimes": [2002]}, "after the first that has the curve"),
]


@pytest.mark.parametrize(("design", "changes", "message"), REFUSED, ids=[x[2] for x in REFUSED])
def test_a_fault_is_named(design, changes, message):
    with pytest.raises(sca.InputError) as raised:
        sca.load(*design(), changes)
    assert message in str(raised.value)


def test_groups_and_ties_decide_the_parameters():
    changes = {
        f"{SURVIVAL}.sd_groups": ["2, 4"],
        f"{TRAWL}.catch_multipliers": [
            {"years": "2003-2004", "each_year": True},
            {"years": "2007, 2009", "ages": "2-3"},
        ],
        "tied": {"spring.error_sd": "trawl.error_sd[age 1]"},
    }
    model = sca.load(*sam_design(), changes)
    keys = [str(key) for key in model.spec.keys if "sd" in key.name or "multiplier" in key.name]
    assert keys == [
        *(f"trawl.catch_multiplier[{cell}]" for cell in ("2003", "2004", "2007,2")),
        *("trawl.error_sd[1]", "trawl.error_sd[2]", "recruitment.sd"),
        *("survival.sd[2]", "survival.sd[3]", "trawl.f_at_age.sd"),
    ]


def test_a_wide_table_reads_as_the_long_one_and_survives_saving(tmp_path):
    settings, tables = sam_design()
    long = tables["observed_at_age"]
    long["number"] *= np.arange(1, len(long) + 1)
    wide = long.pivot(index=["fleet", "year"], columns="age", values="number").reset_index()
    wide.columns = ["fleet", "year", "1", "2", "3", "4+"]
    wanted = sca.load(settings, tables)
    model = sca.load(settings, tables | {"observed_at_age": wide})
    for other in (model, sca.load(model.save(tmp_path / "model"))):
        assert other.tables["observed_at_age"].equals(wanted.tables["observed_at_age"])
        assert other.spec.keys == wanted.spec.keys
        assert other.settings.random_effects == wanted.settings.random_effects


def test_zeros_and_fish_that_count_twice_get_a_notice():
    settings, tables = sam_design()
    assert not sca.load(settings, tables).notices
    tables["observed_at_age"].loc[3, "number"] = 0.0
    tables["ages"] = grid(fleet="spring", year=2010, age=[1, 2, 3], count=5, sample_size=15)
    notices = " ".join(sca.load(settings, tables, {"weights": {}}).notices)
    assert "1 of the numbers of 'trawl' are taken as missing (in 2001)" in notices
    assert "'trawl' is fitted in both catch and observed_at_age in 2001-2015" in notices
    assert "'spring' is fitted in both ages and observed_at_age in 2010" in notices


def test_a_correlations_default_prior_is_normal_in_fishers_z():
    parameters = [correlation(Key("rho"))]
    rho = np.array([-0.95, 0.0, 0.3, 0.99])
    ours = [penalties(build_priors(parameters, True), np.array([x]), np)[0] for x in rho]
    density = norm.pdf(np.arctanh(rho), scale=0.75) / (1 - rho**2)
    np.testing.assert_allclose(ours, -np.log(density))
    assert penalties(build_priors(parameters, False), rho[:1], np)[0] == 0


def test_a_year_of_numbers_in_another_unit_is_named():
    settings, tables = sam_design()
    rows = tables["observed_at_age"]
    rows["number"] *= np.random.default_rng(0).lognormal(0, 0.4, len(rows))
    assert not sca.load(settings, tables).notices
    rows.loc[(rows["fleet"] == "trawl") & (rows["year"] == 2010), "number"] *= 1000
    (notice,) = sca.load(settings, tables).notices
    assert "numbers at age of 'trawl'" in notice
    assert "2010" in notice
