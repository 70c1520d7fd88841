"""Lake whitefish in Lake Michigan unit WFM-03: real data, and ADMB's fit, read in place."""

import numpy as np
import pandas as pd
import pytest
import stocks

import sca

SIGMA = 0.05  # where the search starts. Each SD is a stated multiple of it


@pytest.fixture(scope="module")
def case():
    folder = stocks.shared("cases/gl-lake-michigan-whitefish-wfm03")
    return lambda name: pd.read_csv(folder / f"{name}.csv")


@pytest.fixture(scope="module")
def whitefish(case):
    fishery = case("fishery")
    catch = fishery[["fleet", "year"]].assign(
        catch=fishery["harvest_kg"] / fishery["mean_weight_kg"] / fishery["reporting_rate"],
        effort=fishery["effort"] * fishery["effort_adjust"],
        sd=1.5 * SIGMA,
    )
    ages = pd.concat(case(f"agecomp_{fleet}").assign(fleet=fleet) for fleet in ("trap", "gill"))
    ages = ages.merge(fishery[["fleet", "year", "ess"]])
    # ADMB does not rescale the rows that sum to less than 1.
    ages["sample_size"] = ages.pop("ess") * ages.filter(regex=r"^age\d").sum(axis=1)
    files = {"length": "length_at_age", "weight": "weight_at_age", "maturity": "maturity_at_age"}
    files["spawning_weight"] = "spawning_weight_derived"
    schedules = pd.concat(case(file).assign(schedule=name) for name, file in files.items())
    net = {"catch_in": "numbers", "catchability": {"walk_sd": 4 * SIGMA}}
    trap = {"form": "logistic", "full_at": 532, "walk_sd": {"l50": SIGMA}}
    settings = {
        "title": "Lake whitefish, WFM-03",
        "units": {"numbers": "fish", "biomass": "kg", "weight": "kg", "length": "mm"},
        "stock": {
            "years": {"first": 1986, "last": 2017},
            "ages": {"first": 4, "last": 15},
            "natural_mortality": {"value": 0.2, "estimate": True},
            "weight": "weight",
            "maturity": "maturity",
            "spawning": {"timing": 0.838, "weight": "spawning_weight"},
            "initial": {"last_free_age": 9},
        },
        "recruitment": {
            "form": "ricker",
            "sd": 15 * SIGMA,
            "lag": 5,
            "years": {"first": 1991, "last": 2017},
        },
        "fisheries": {
            "trap": net | {"selectivity": trap | {"mean_length": "length"}},
            "gill": net | {"selectivity": {"form": "lognormal", "mean_length": "length"}},
        },
        "likelihood": {
            "age_offset": 0.0001,
            "estimate_sd": [["walk.trap.l50", "walk.trap.catchability", "walk.gill.catchability"]],
        },
        "priors": {"natural_mortality": {"dist": "lognormal", "median": 0.2, "sd": 0.1}},
        "fixed": {"initial_mortality": 30},  # no fish older than 9 in 1986
    }
    settings["likelihood"]["estimate_sd"][0] += ["catch", "recruitment"]
    return sca.load(settings, {"catch": catch, "ages": ages, "schedules": schedules})


def ssb_error(fit, case):
    """Against ADMB's SSB, which counts the spawners on 1 January."""
    numbers = fit.at_age().pivot(index="year", columns="age", values="abundance").to_numpy()
    mature_weight = (case("maturity_at_age") * case("spawning_weight_derived")).drop(columns="year")
    peer = case("peer_results").query("quantity == 'ssb'")["value"].to_numpy()
    return (numbers * mature_weight.to_numpy()).sum(1) / peer - 1


def test_the_mode_matches_admb(whitefish, case):
    fit = sca.fit(whitefish, "map", default_priors=False, progress=False)
    assert fit.converged
    error = np.abs(ssb_error(fit, case)).max()
    print(f"SSB differs by at most {100 * error:.4f}%")
    assert error < 0.02
    ours, admb = fit.parameters().set_index("name"), case("admb_estimates").set_index("name")
    for name, theirs in {"walk.trap.l50.sd": "log_sig", "natural_mortality": "lnM"}.items():
        assert ours.loc[name, "value"] == pytest.approx(np.exp(admb.loc[theirs, "value"]), rel=1e-3)


@pytest.mark.long
def test_nuts_converges(whitefish, case):
    fit = sca.fit(whitefish, progress=False)
    error = np.abs(ssb_error(fit, case))
    print(fit.diagnostics, f"median SSB differs by {np.median(error):.1%}, most {error.max():.1%}")
    assert fit.converged
