"""Lake whitefish in Lake Michigan unit WFM-03: real data, and ADMB's fit, read in place."""

import tomllib

import numpy as np
import pandas as pd
import pytest
import stocks

import sca


@pytest.fixture(scope="module")
def case():
    folder = stocks.shared("cases/gl-lake-michigan-whitefish-wfm03")
    return lambda name: pd.read_csv(folder / f"{name}.csv")


@pytest.fixture(scope="module")
def whitefish(case):
    """The manual's model file."""
    fishery = case("fishery")
    catch = fishery[["fleet", "year"]].assign(
        catch=fishery["harvest_kg"] / fishery["mean_weight_kg"] / fishery["reporting_rate"],
        effort=fishery["effort"] * fishery["effort_adjust"],
        sd=0.075,
    )
    ages = pd.concat(case(f"agecomp_{fleet}").assign(fleet=fleet) for fleet in ("trap", "gill"))
    ages = ages.merge(fishery[["fleet", "year", "ess"]])
    # ADMB does not rescale the rows that sum to less than 1.
    ages["sample_size"] = ages.pop("ess") * ages.filter(regex=r"^age\d").sum(axis=1)
    files = {"length": "length_at_age", "weight": "weight_at_age", "maturity": "maturity_at_age"}
    files["spawning_weight"] = "spawning_weight_derived"
    schedules = pd.concat(case(file).assign(schedule=name) for name, file in files.items())
    page = (stocks.ROOT / "docs/importing/admb.md").read_text(encoding="utf-8")
    settings = tomllib.loads(page.partition("```toml")[2].partition("```")[0])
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
    assert error < 1e-5
    ours, admb = fit.parameters().set_index("name"), case("admb_estimates").set_index("name")
    for name, theirs in {"walk.trap.l50.sd": "log_sig", "natural_mortality": "lnM"}.items():
        assert ours.loc[name, "value"] == pytest.approx(np.exp(admb.loc[theirs, "value"]), rel=1e-3)


@pytest.mark.long
def test_nuts_differs_no_more_than_the_manual_says(whitefish, case):
    fit = sca.fit(whitefish, progress=False)
    error = np.abs(ssb_error(fit, case))
    print(fit.diagnostics, f"median SSB differs by {np.median(error):.1%}, most {error.max():.1%}")
    assert fit.converged
    # The manual's figures, with 1.5 points more for the sampler's noise.
    assert error.max() < 0.145 and np.median(error) < 0.038
