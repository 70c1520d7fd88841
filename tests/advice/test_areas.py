"""Projections and reference points of simulated stocks with areas, each by two routes."""

import numpy as np
import pytest
import stocks
from pytest import approx

import sca
from sca.advice.projections.runner import Runner
from sca.advice.scenarios.checks import read_scenarios
from sca.advice.scenarios.timeline import timeline
from sca.errors import InputError

long = pytest.mark.long
YEARS, AREAS = range(2001, 2009), ["north", "south"]
WEIGHT, MATURITY = np.array([0.3, 0.8, 1.4, 2.0]), np.array([0.0, 0.5, 1.0, 1.0])
CURVES = {
    "nets": [0.1, 0.6, 1.0, 1.0],
    "hooks": [0.0, 0.3, 0.8, 1.0],
    "trawl": [0.4, 1.0, 1.0, 0.6],
    "roving": [0.2, 0.7, 1.0, 0.9],
}
WHERE = {"nets": "north", "hooks": "north", "trawl": "south", "roving": {"north": 1, "south": 0.5}}
F = {"nets": 0.2, "hooks": 0.1, "trawl": 0.25, "roving": 0.08}
RECRUITS = {
    "north": np.array([900.0, 1400, 600, 1100, 2000, 700, 1000, 1300]),
    "south": np.array([500.0, 600, 450, 300, 900, 350, 650, 500]),
}
MOVING = {
    "movement.down": {"source": "north", "destination": "south", "share": [0.1, 0.3, 0.5, 0.6]},
    "movement.up": {"source": "south", "destination": "north", "share": 0.4},
}
SEASONAL = MOVING | {
    "stock.seasons": {"spring": 2, "summer": 3, "autumn": 3, "winter": 4},
    "stock.spawning": {"season": "summer", "timing": 0.5},
    "movement.down.season": ["spring", "autumn"],
    "movement.up.season": ["summer", "winter"],
    "fisheries.hooks.season": "summer",
    "fisheries.trawl.season": ["summer", "winter"],
    "stock.areas": {"north": {}, "south": {"weight": list(1.5 * WEIGHT)}},
    "reference_points.fbar_weighting": "numbers",
}
OWN_RECRUITS = {"stock.recruitment_by_area": True}
CURVE = {"recruitment": {"form": "beverton-holt", "sd": 0.4}}
STEADY = {"method": "lognormal", "sd": 0}


def lake(changes=(), fisheries=tuple(CURVES), areas=True, closed=()):
    fleets = {
        name: {"catch_in": "biomass", "selectivity": {"form": "fixed", "values": CURVES[name]}}
        | ({"area": WHERE[name]} if areas else {})
        for name in fisheries
    }
    settings = {
        "units": {"numbers": "thousands", "biomass": "t", "weight": "kg"},
        "stock": {
            "years": {"first": 2001, "last": 2008},
            "ages": {"first": 1, "last": 4},
            "natural_mortality": 0.25,
            "weight": list(WEIGHT),
            "maturity": list(MATURITY),
        }
        | ({"areas": AREAS} if areas else {}),
        "fisheries": fleets,
        "reference_points": {"fbar_ages": {"first": 2, "last": 3}, "fbar_weighting": "equal"},
    }
    catch = stocks.grid(fleet=list(fisheries), year=YEARS, catch=100.0, sd=0.1)
    catch.loc[catch["fleet"].isin(closed) & (catch["year"] == 2008), "catch"] = 0.0
    return sca.load(settings, {"catch": catch}, dict(changes))


def truth(model, **own):
    """Each of these values that the model has a parameter for."""
    usual = {f"{name}.f": f for name, f in F.items()}
    usual |= {"recruitment": sum(RECRUITS.values()), "south.recruit_odds": 0.5}
    usual |= {"unfished_recruitment": 1500, "steepness": 0.7}
    for area, level, steepness in (("north", 1100, 0.6), ("south", 500, 0.8)):
        usual |= {f"{area}.recruitment": RECRUITS[area], f"{area}.initial_abundance": level / 3}
        usual |= {f"{area}.unfished_recruitment": level, f"{area}.steepness": steepness}
    names = set(model.priors()["name"])
    return stocks.values_for(model, **{k: v for k, v in usual.items() if k in names} | own)


def fitted(known, changes=(), values=(), **options):
    model = lake(changes, **options)
    return known.at(model, truth(model, **dict(values)))


def run(fit, scenarios, **file):
    found = fit.project({"years": 3, "recruitment": STEADY, "scenarios": scenarios} | file)
    assert not [words for words in found.warnings if "stopped at its limit" in words]
    return found


def in_areas(**controls):
    return {"areas": controls}


@pytest.fixture(scope="module")
def seasonal(known):
    return fitted(known, SEASONAL)


@pytest.mark.thorough
def test_each_area_meets_its_own_control_under_strong_movement_and_seasons(seasonal):
    scenarios = {
        "quotas": in_areas(north={"quota": [300, 500, 100]}, south={"quota": 700}),
        "numbers": in_areas(north={"quota": 200, "quota_in": "numbers"}, south={"f": 0.4}),
        "shared": in_areas(north={"quota": 400, "catch_shares": {"nets": 0.25, "hooks": 0.75}}),
        "scaled": in_areas(north={"f_multiplier": 2}) | {"f_multiplier": 0.5},
        "same": in_areas(north={"f_multiplier": 2})
        | {"fisheries": {"trawl": {"quota": 150}}, "f_multiplier": 0},
        "refuge": in_areas(north={"closed": True}) | {"quota": 600},
        "divided": {"quota": 800, "area_shares": {"north": 0.3, "south": 0.7}},
        "f35": {"f_spr_multiplier": 1, "area_shares": "biomass"},
        "too much": in_areas(north={"quota": 1e5}, south={"quota": 100}),
    }
    draws = run(seasonal, scenarios).draws.isel(draw=0, sex=0)
    at = {name: draws.sel(scenario=name) for name in scenarios}
    landed = {name: own["catch_by_area"].sum("fishery").to_numpy() for name, own in at.items()}

    assert landed["quotas"] == approx(np.array([[300, 700], [500, 700], [100, 700]]), rel=1e-9)
    assert at["numbers"]["catch_numbers_by_area"].sum("fishery")[:, 0].values == approx(200)
    assert at["numbers"]["fbar_by_area"][:, 1].values == approx(0.4, rel=1e-9)
    assert at["shared"]["catch_by_area"][0, :, 0].values == approx([100, 300, 0, 0], rel=1e-9)
    assert landed["refuge"] == approx(np.tile([0, 600], (3, 1)), rel=1e-9)
    assert at["same"]["catch_by_area"][0, :, 1].values == approx([0, 0, 150, 0], rel=1e-9)
    assert landed["divided"] == approx(np.tile([240, 560], (3, 1)), rel=1e-9)
    assert at["f35"]["spr"].values == approx(0.35, rel=1e-8)
    per_tonne = landed["f35"] / at["f35"]["biomass_by_area"].values
    assert per_tonne[:, 0] == approx(per_tonne[:, 1], rel=1e-9)
    assert landed["too much"][:, 1] == approx(100, rel=1e-9)
    assert draws["capped"].all("year").values.tolist() == [name == "too much" for name in at]
    assert not draws["capped"][:-1].any()
    for name in ("catch", "ssb", "biomass", "recruitment"):
        assert draws[f"{name}_by_area"].sum("area").values == approx(draws[name].values)


@long
def test_a_fishery_that_spans_areas_is_scaled_in_each_separately(known):
    scenario = in_areas(north={"f_multiplier": 2}) | {"f_multiplier": 0.5}
    fit = fitted(known, MOVING)
    found = run(fit, {"a": scenario}, first_year=2001, recruitment={}).draws
    found = found.isel(scenario=0, draw=0, year=0, sex=0)
    f = {name: F[name] * np.array(curve) for name, curve in CURVES.items()}
    north, south = 2 * (f["nets"] + f["hooks"] + f["roving"]), (f["trawl"] + f["roving"] / 2) / 2
    assert found["fbar_by_area"].values == approx([north[1:3].mean(), south[1:3].mean()])
    numbers, z = np.array([1400 / 3, *[500 / 3] * 3]), south + 0.25
    baranov = (f["roving"] / 4 / z * (1 - np.exp(-z)) * numbers * WEIGHT).sum()
    assert float(found["catch_by_area"].sel(fishery="roving", area="south")) == approx(baranov)


@long
def test_bycatch_counts_toward_an_areas_quota_and_goes_on_in_a_closed_one(seasonal):
    held = {"bycatch": ["roving"], "fisheries": {"roving": {"quota": 90}}}
    scenarios = {
        "quota": held | in_areas(north={"quota": 300}, south={"closed": True}),
        "shares": held | {"quota": 590, "area_shares": {"north": 0.4, "south": 0.6}},
        "crowded": held | in_areas(north={"quota": 1}),
    }
    found = run(seasonal, scenarios)
    quota, shares, crowded = found.draws["catch_by_area"].isel(draw=0, year=1).values
    assert (quota[:, 0].sum(), quota[3].sum(), quota[2, 1]) == approx((300, 90, 0), rel=1e-8)
    assert quota[3, 1] > 1
    assert shares[:3].sum(0) == approx([200, 300], rel=1e-8)
    assert not crowded[:2].any()
    assert any("'crowded'" in words and "only bycatch" in words for words in found.warnings)


@long
def test_quotas_of_the_stock_and_of_fisheries_are_met_up_to_the_most_that_can_be_landed(known):
    """Fish are far heavier where they go next, so landings are not concave in F."""
    heavy = {"stock.areas": {"north": {}, "south": {"weight": list(8 * WEIGHT)}}}
    fit = fitted(known, SEASONAL | heavy)
    multiples = [0.1, 1, 3, 6, 10]
    by_f = run(fit, {str(x): {"f_multiplier": x} for x in multiples}, years=1)
    landed = by_f.draws["catch"].isel(draw=0, year=0).values
    totals = {f"total {i}": {"quota": own.sum()} for i, own in enumerate(landed)}
    each = {
        f"each {i}": {"fisheries": {name: {"quota": x} for name, x in zip(F, own, strict=True)}}
        for i, own in enumerate(landed)
    }
    found = run(fit, totals | each, years=1, max_f=20).draws["catch"].isel(draw=0, year=0).values
    assert found[:5].sum(1) == approx(landed.sum(1), rel=1e-8)
    assert found[5:] == approx(landed, rel=1e-8)


@long
def test_an_areas_rule_reads_its_own_ssb(known):
    fit = fitted(known, MOVING)
    rule = {"ssb_limit": 500, "ssb_trigger": 5000}
    since = {"ssb_trigger": {"year": 2003, "share": 3}}
    unfished = {"ssb_trigger": {"of": "unfished", "share": 0.9}}
    scenarios = {
        "own": in_areas(north={"f": 0.4, "rule": rule}, south={"f": 0.3, "rule": since}),
        "whole": in_areas(north={"quota": 300}, south={"quota": 100}) | {"rule": rule},
        "unfished": in_areas(south={"f": 0.3, "rule": unfished}),
        "closed": {"closed": True},
    }
    draws = run(fit, scenarios, years=120).draws.isel(draw=0, sex=0)
    own, whole, of_unfished, closed = (draws.sel(scenario=name) for name in scenarios)
    past = sca.evaluate(fit.model, fit.table).by_area().query("quantity == 'ssb'")
    trigger = 3 * past.set_index(["area", "year"])["estimate"]["south", 2003]
    north, south = own["ssb_by_area"].values.T
    assert own["fbar_by_area"][:, 0].values == approx(0.4 * (north - 500) / 4500)
    assert own["fbar_by_area"][:, 1].values == approx(0.3 * south / trigger)
    share = (whole["ssb"].values[:, None] - 500) / 4500
    assert whole["catch_by_area"].sum("fishery").values == approx(share.clip(0, 1) * [300, 100])
    recruits = sum(RECRUITS.values())  # the level is at their mean, and the future at their median
    level = 0.9 * closed["ssb_by_area"][-1, 1] * recruits.mean() / np.exp(np.log(recruits).mean())
    seen = of_unfished["ssb_by_area"][:, 1] / level
    assert of_unfished["fbar_by_area"][:, 1].values == approx(0.3 * seen.values)


VARYING = {
    "movement.down.share": None,
    "changes": {
        "down.movement_odds": {"deviations": {"sd": 0.5}},
        "south.recruit_odds": {"deviations": {"sd": 0.5}},
    },
}
PATTERNS = {"stock.patterns": {"slow": {}, "fast": {"weight": list(1.2 * WEIGHT)}}}
HOMING = {"stock.natal_return": True, "stock.initial.equilibrium": "unfished"}


def jostled(known, changes):
    """With every parameter moved a little, so that no two years or areas are alike by chance."""
    model = lake(changes)
    table = truth(model)
    free = ~model.priors()["prior"].astype(str).str.startswith("fixed").to_numpy()
    table.loc[free, "value"] *= np.exp(np.random.default_rng(1).normal(0, 0.1, free.sum()))
    return known.at(model, table)


@long
@pytest.mark.parametrize(
    "changes",
    [
        SEASONAL | VARYING,
        SEASONAL | OWN_RECRUITS | CURVE,
        MOVING | PATTERNS | HOMING | OWN_RECRUITS,
    ],
    ids=["varying", "curves", "homing"],
)
def test_a_replay_at_the_fitted_f_or_catches_is_the_fit(known, changes):
    fit = jostled(known, changes)
    past = sca.evaluate(fit.model, fit.table).by_area()
    past = past.set_index(["quantity", "area", "year"])["estimate"].sort_index()
    quotas = {area: {"quota": past["catch", area].tolist()[1:]} for area in AREAS}
    file = {"first_year": 2002, "years": 7, "scenarios": {"f": {}, "catch": in_areas(**quotas)}}
    table = fit.project(file).by_area().set_index(["scenario", "quantity", "area", "year"])
    found = table["estimate"].sort_index()
    for name in ("recruitment", "abundance", "biomass", "ssb", "fbar", "catch"):
        expected = past[name].drop(2001, level="year").values
        assert found["f", name].values == approx(expected, rel=1e-10)
        assert found["catch", name].values == approx(expected, rel=1e-8)


@long
def test_areas_without_movement_project_as_separate_models(known):
    apart = {"north": ("nets", "hooks"), "south": ("trawl",)}
    both = fitted(known, OWN_RECRUITS | CURVE, fisheries=("nets", "hooks", "trawl"))
    controls = {"north": {"quota": 400}, "south": {"f": 0.3, "rule": {"ssb_trigger": 2000}}}
    methods = {
        "model": {"method": "model", "sd": 0},
        "resample": {"method": "resample"},
        "lognormal": STEADY,
        "ricker": {"method": "ricker", "sd": 0},
        "failure": {
            "method": "model",
            "sd": 0,
            "failure": {"years": {"first": 2010, "last": 2010}},
        },
    }

    def project(fit, policy):
        scenarios = {name: policy | {"recruitment": own} for name, own in methods.items()}
        return fit.project({"years": 6, "draws": 4, "scenarios": scenarios}).draws

    together = project(both, in_areas(**controls))
    curves = {name: both.equilibrium(stock_recruit=name).by_area() for name in (None, "ricker")}
    values = both.table.set_index("name")["value"]
    for area, fisheries in apart.items():
        names = "recruitment", "initial_abundance", "unfished_recruitment", "steepness"
        own = {name: values[[f"{area}.{name}"]].to_numpy() for name in names}
        fit = fitted(known, CURVE, own, fisheries=fisheries, areas=False)
        alone = project(fit, controls[area])
        for name in ("recruitment", "ssb", "fbar"):
            found = together[f"{name}_by_area"].sel(area=area)
            assert found.values == approx(alone[name].values, rel=1e-7)
        for name, table in curves.items():
            points = fit.equilibrium(stock_recruit=name).reference_points().set_index("quantity")
            found = table[table["area"] == area].set_index(["point", "quantity"])["estimate"]
            assert found["unfished", "ssb"] == approx(points["estimate"]["ssb_unfished"])
            assert found["f_current", "spr"] == approx(points["estimate"]["spr_at_f_current"])


@long
def test_identical_areas_project_as_one_pooled_model(known):
    alike = MOVING | CURVE | {"movement.down.share": 0.4, "fisheries.roving.area": AREAS}
    halves = {f"{area}.initial_abundance": 200 for area in AREAS} | {"south.recruit_odds": 1}
    split = fitted(known, alike, halves | {"roving.f": 0.3}, fisheries=["roving"])
    whole = {"initial_abundance": 400, "roving.f": 0.3}
    pooled = fitted(known, CURVE, whole, fisheries=["roving"], areas=False)
    usual = {"f35": {"f_spr_multiplier": 1}, "msy": {"f_msy_multiplier": 1}, "p": {"p_star": 0.3}}
    file = {"years": 4, "draws": 20, "interim": {"catch": 500}}
    quotas = in_areas(north={"quota": 300}, south={"quota": 300})
    even = {name: own | {"area_shares": "biomass"} for name, own in usual.items()}
    limited = {"f": 0.1, "max_change": 0.1}
    one = pooled.project(file | {"scenarios": usual | {"q": {"quota": 600}, "limited": limited}})
    file["interim"] = in_areas(north={"quota": 250}, south={"quota": 250})
    two = split.project(file | {"scenarios": even | {"q": quotas, "limited": limited}})
    for name in ("recruitment", "ssb", "fbar", "catch"):
        assert two.draws[name].values == approx(one.draws[name].values, rel=1e-7)
    for method in ("catch_options", "decision_table"):
        found, expected = (getattr(own, method)().select_dtypes("number") for own in (two, one))
        assert found.values == approx(expected.values, rel=1e-6)
    found, expected = (fit.equilibrium().reference_points()["estimate"] for fit in (split, pooled))
    assert found.values == approx(expected.values, rel=1e-6, nan_ok=True)


RICKER_AT_ONCE = {"recruitment": {"form": "ricker", "sd": 0.4, "lag": 0}}


@long
@pytest.mark.parametrize(
    "changes",
    [
        SEASONAL | CURVE,
        SEASONAL | CURVE | OWN_RECRUITS,
        SEASONAL | RICKER_AT_ONCE | OWN_RECRUITS,
        MOVING | CURVE | OWN_RECRUITS | HOMING | PATTERNS,
    ],
    ids=["one curve", "own curves", "no lag", "homing"],
)
def test_long_projections_settle_at_each_areas_reference_points(known, changes):
    fit = fitted(known, changes)
    result = fit.equilibrium()
    points = result.reference_points().set_index("quantity")["estimate"]
    by_area = result.by_area().set_index(["point", "quantity", "area"])["estimate"].sort_index()
    to_msy = points["fmsy"] / points["f_current"]
    scenarios = {
        "unfished": {"closed": True},
        "f_current": {},
        "f35": {"f_spr_multiplier": 1},
        "fmsy": {"f_msy_multiplier": 1},
    }
    scenarios |= {str(x): {"f_multiplier": x * to_msy} for x in (0.98, 1.02)}
    last = run(fit, scenarios, years=300, recruitment={"sd": 0}).draws.isel(year=-1, draw=0, sex=0)
    last["yield_by_area"] = last["catch_by_area"].sum("fishery")
    for point in list(scenarios)[:4]:
        for name in ("recruitment", "ssb", "yield", "fbar"):
            found = last[f"{name}_by_area"].sel(scenario=point).values
            assert found == approx(by_area[point, name].values, rel=1e-5), (point, name)
    assert by_area["fmsy", "yield"].sum() == approx(points["msy"])
    assert float(last["fbar"].sel(scenario="fmsy")) == approx(points["fbar_at_fmsy"], rel=1e-5)
    assert last["catch"].sum("fishery").idxmax("scenario") == "fmsy"


@long
def test_f35_leaves_35_percent_of_the_ssb_and_each_area_its_own_spr(seasonal):
    scenarios = {"closed": {"closed": True}, "f35": {"f_spr_multiplier": 1}}
    closed, fished = run(seasonal, scenarios, years=120).draws["ssb_by_area"][:, 0, -1].values
    assert fished.sum() / closed.sum() == approx(0.35, rel=1e-8)
    spr = seasonal.equilibrium().by_area().query("point == 'f35' and quantity == 'spr'")
    assert spr["estimate"].values == approx(fished / closed, rel=1e-7)


@long
def test_the_areas_recruits_go_together_as_in_the_fit_or_as_stated(known):
    fit = fitted(known, MOVING | OWN_RECRUITS | {"recruitment": {"form": "mean", "sd": 0.4}})
    methods = {
        "model": {"method": "model"},
        "lognormal": {"method": "lognormal", "median": 1000},
        "stated": {"method": "model", "area_correlation": 0.2},
        "resample": {"method": "resample"},
    }
    scenarios = {name: {"recruitment": own} for name, own in methods.items()}
    draws = fit.project({"years": 10, "draws": 1000, "scenarios": scenarios}).draws
    logs = np.log(draws["recruitment_by_area"].values.reshape(4, -1, 2))
    past = np.log(np.array(list(RECRUITS.values())))
    rho = np.corrcoef(past)[0, 1]
    found = [np.corrcoef(own.T)[0, 1] for own in logs]
    assert found == approx([rho, rho, 0.2, rho], abs=0.04)  # four standard errors
    assert logs[0].std(0) == approx(0.4, rel=0.03)
    assert logs[1].std(0) == approx(past.std(1, ddof=1), rel=0.03)
    medians = np.exp(past.mean(1))
    assert np.exp(logs[1].mean(0)) == approx(1000 * medians / medians.sum(), rel=0.02)
    assert len(np.unique(logs[3].round(9), axis=0)) == len(YEARS)


@long
def test_the_risk_of_stated_catches_keeps_each_areas_quota(known):
    model = lake(MOVING)
    tables = [truth(model, recruitment=x) for x in (900, 1500, 2400)]
    fit = known.at(model, *tables)
    found = run(fit, {"f": in_areas(north={"f": 0.9}, south={"f": 0.2})}, years=2)
    catches = found.by_area().query("quantity == 'catch'").groupby("area")["estimate"].apply(list)
    quotas = run(fit, {"q": in_areas(**{a: {"quota": catches[a]} for a in AREAS})}, years=2)
    expected = quotas.decision_table()["p_f_above_f35"].values
    assert 0 < expected[0] < 1
    assert found.decision_table()["p_f_above_limit_stated"].values == approx(expected)
    options = found.catch_options_by_area().set_index("area")
    assert options["catch"].values == approx([catches[area][0] for area in AREAS])


@long
def test_each_area_keeps_its_own_growth_and_m_and_its_own_walk(known):
    changes = MOVING | {
        "units.length": "cm",
        "stock.sexes": ["female", "male"],
        "stock.lengths": {"first": 5, "last": 65, "width": 10},
        "stock.weight": {"a": 1e-5, "b": 3},
        "stock.natural_mortality": {"value": 0.25, "estimate": True, "by_area": True},
        "growth": {"length_cv": 0.15, "by_area": True},
        "growth.walk_sd": {"linf": 0.05, "recruit_length": 0.1},
        "fisheries.roving.selectivity": "logistic",
    }
    own = {"north.linf": 60, "south.linf": 45, "south.natural_mortality": 0.4}
    fit = fitted(known, changes, own, fisheries=["roving"])
    limit = {"fisheries": {"roving": {"min_length": 35, "release_mortality": 0.3}}}
    policy = limit | in_areas(north={"quota": 20}, south={"quota": 5})
    policy |= {"changes": [{"year": 2009, "areas": {"south": {"quota": 8}}}], "growth": "walk"}
    scenarios = {"walk": policy, "replay": {"growth": "walk"} | in_areas(north={"f_multiplier": 1})}
    written = {"first_year": 2006, "years": 7, "scenarios": scenarios}
    file = read_scenarios(written, fit.model)
    runner = Runner(fit, file, 1000)
    walk, replay = (
        runner.run(name, timeline(file, name, fit.settings.stock)) for name in scenarios
    )

    past = sca.evaluate(fit.model, fit.table).by_area().query("quantity == 'ssb' and year > 2005")
    expected = past.pivot(index="year", columns="area", values="estimate").to_numpy()
    assert replay.outcome.by_area.series.ssb[0, :3] == approx(expected, rel=1e-10)
    landed, released = walk.outcome.by_area.catch_biomass[:, -1, :, 0].transpose(1, 0, 2)
    met = ~walk.outcome.capped[:, -1]
    assert met.mean() > 0.9 and (released > 0).all()
    assert landed[met] == approx(np.tile([20, 8], (met.sum(), 1)), rel=1e-8)
    # Groups are the females of each area, then the males. Four years have passed since the fit.
    linf, young = (np.log(x[:, -1, :, 0]) for x in (walk.luck.linf, walk.luck.recruit_length))
    assert linf.std(0) == approx(0.05 * 2, rel=0.1) and young.std(0) == approx(0.1 * 2, rel=0.1)
    assert np.corrcoef(linf.T) == approx(np.eye(4), abs=0.13)
    assert np.corrcoef(young.T) == approx(np.tile(np.eye(2), (2, 2)), abs=0.13)


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (in_areas(nrth={"f": 0.1}), "areas.nrth': is not an area.*north"),
        (in_areas(north={"quota": 1}) | {"quota": 5}, "areas.north.quota.*can only be closed"),
        (in_areas(north={"rule": {"ssb_trigger": 9}}) | {"f": 0.2}, "north.rule.*only be closed"),
        (in_areas(north={"quota": [1, 2, 3]}), "has 3 values"),
        (in_areas(south={"catch_shares": {"nets": 1}}), "is not a fishery of 'south'"),
        (in_areas(north={"f": 0.1}) | {"fisheries": {"roving": {"quota": 5}}}, "already sets"),
        (in_areas(north={"closed": True}) | {"fisheries": {"nets": {"f": 1}}}, "nowhere to fish"),
        (in_areas(north={"closed": True}) | {"area_shares": {"north": 1}}, "has a share"),
        (in_areas(south={"quota": 5}) | {"bycatch": ["trawl", "roving"]}, "is free to follow"),
        (in_areas(south={"quota": 5}), "nothing was fished in 'south' in 2008"),
        (in_areas(south={"f_multiplier": 2}), "multiplies an F of 0"),
        (in_areas(north={"rule": {"ssb_trigger": {"of": "msy"}}}), "whole stock's"),
        ({"area_shares": {"north": 0.5, "south": 0.2}}, "add to 0.7"),
        ({"area_shares": {"north": 1}, "catch_shares": {"nets": 1}}, "Keep one"),
        ({"recruitment": {"method": "lognormal", "area_correlation": 0.5}}, "one series"),
        ({"weights": [1, 2, 3, 4]}, "stock.areas.south"),
    ],
)
def test_what_cannot_be_followed_is_refused_by_name(scenario, words):
    model = lake(SEASONAL, closed=["trawl", "roving"])
    with pytest.raises(InputError, match=words):
        read_scenarios({"years": 2, "scenarios": {"a": scenario}}, model)


def test_a_model_without_areas_takes_no_controls_on_them(toy):
    with pytest.raises(InputError, match="has no areas"):
        read_scenarios({"years": 2, "scenarios": {"a": {"area_shares": "biomass"}}}, toy.model)
