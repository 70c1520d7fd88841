"""WHAM's example models of yellowtail flounder, in the words of our model file."""

import pandas as pd
import stocks

import sca

CASE = "cases/wham-snema-yellowtail"
FLEETS = ("fisheries.fleet1", "surveys.NEFSC_Spring", "surveys.NEFSC_Fall")
NAMES = [
    *(f"ex1-m{i}" for i in (1, 2, 3, 4)),
    *(f"ex4-m{i}" for i in (1, 2, 3, 4, 6, 7, 8)),
    *(f"ex6-m{i}" for i in (2, *range(4, 14))),
]
CORRELATIONS = {
    "iid": {},
    "ar1_a": {"over_ages": "ar1"},
    "ar1_y": {"over_years": "ar1"},
    "2dar1": {"over_years": "ar1", "over_ages": "ar1"},
}
SELECTIVITY_EFFECTS = CORRELATIONS | {
    "ar1": {"over_years": "constant", "over_ages": "ar1"},
    "ar1_y": {"over_years": "ar1", "over_ages": "same"},
}


def options(name):
    return pd.read_csv(stocks.shared(f"{CASE}/models.csv"), index_col="model").loc[name]


def wham_model(name, folder):
    """The ASAP file gives the data, and WHAM's own options take the place of ASAP's."""
    own, case = options(name), stocks.shared(CASE)
    if not (folder / "model.toml").exists():
        sca.import_model("asap", case / "ex1_SNEMAYT.dat", folder)
    tables = sca.load(folder).tables
    changes = _numbers(own) | _selectivity(own) | {"likelihood.forms": _likelihoods(own)}
    if own["covariate"] != "none":
        index = pd.read_csv(case / "GSI.csv").rename(columns={"GSI": "value"})
        tables["covariates"] = index.assign(covariate="gulf_stream")
        changes["random_effects.covariates.gulf_stream"] = {"over_years": "ar1"}
    if own["covariate"] == "limiting-lag-1":
        effect = {"covariate": "gulf_stream", "covariate_lag": 1, "covariate_acts": "limiting"}
        changes["recruitment"] |= effect
    return sca.load(folder, tables, changes)


def _numbers(own):
    corrected, correlation = own["bias_correction"] == "both", CORRELATIONS[own["correlation"]]
    curve = {
        "form": "mean" if own["recruitment"] == "constant" else own["recruitment"],
        "sd": 0.6,
        "years": {"first": 1974, "last": 2016},
        "bias_correction": float(corrected),
    }
    if own["numbers_at_age"] == "rec":
        return {"recruitment": curve, "random_effects.recruitment": correlation}
    survival = correlation | {"with_recruitment": True, "bias_correction": corrected}
    return {"recruitment": curve, "random_effects.survival": survival}


def _selectivity(own):
    curves = [{"form": "bounded-logistic", "full_at": 6.0}] * 3
    if own["selectivity"] == "by-age":
        full = [[int(age) for age in ages.split()] for ages in own["ages_fixed_at_1"].split("/")]
        curves = [{"form": "by-age", "full": ages} for ages in full]
    if own["fleet_selectivity_effects"] == "ar1":
        curves[0] |= {"groups": ["1-3"]}
    changes = {f"{fleet}.selectivity": curve for fleet, curve in zip(FLEETS, curves, strict=True)}
    if own["fleet_selectivity_effects"] != "none":
        effect = SELECTIVITY_EFFECTS[own["fleet_selectivity_effects"]]
        changes["random_effects.selectivity.fleet1"] = effect
    return changes


def _likelihoods(own):
    forms = {} if own["compositions"] == "multinomial" else {"ages": "logistic-normal"}
    if own["bias_correction"] == "both":
        forms |= {"catch": "lognormal-mean", "index": "lognormal-mean"}
    return forms
