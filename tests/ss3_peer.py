"""Comparing an imported SS3 model, at its .par file's values, with SS3's own summary."""

import pandas as pd

import sca

DATA = (
    "Catch",
    "Equil_catch",
    "Survey",
    "Discard",
    "Mean_body_wt",
    "Length_comp",
    "Gen_Size_Comp",
    "Age_comp",
    "Size_at_age",
)
COMPONENTS = {
    "catch": "Catch",
    "equilibrium_catch": "Equil_catch",
    "index": "Survey",
    "share_discarded": "Discard",
    "mean_size": "Mean_body_wt",
    "lengths": "Length_comp",
    "ages": "Age_comp",
    "age_at_length": "Age_comp",
    "length_at_age": "Size_at_age",
    "recruitment": "Recruitment",
    "early_recruitment": "Recruitment",
    "deviations": "Parm_devs",
}


def their_components(folder):
    lines = (folder / "ss_summary.sso").read_text().splitlines()
    first = next(i for i, line in enumerate(lines) if line.startswith("TOTAL_LogL"))
    last = next(i for i, line in enumerate(lines) if line.startswith("#_PARAMETERS"))
    found = {line.split()[0]: float(line.split()[1]) for line in lines[first:last]}
    # Our term has the late deviations too. Those of the forecast's own years are 0.
    return found | {"Recruitment": found["Recruitment"] + found["Forecast_Recruitment"]}


def our_components(model, objective):
    """The catch of a fleet of discards, or of a bycatch fleet, is among SS3's discards."""
    forms = model.settings.likelihood.forms
    landed = objective["source"].map(lambda name: forms.get(f"catch.{name}") == "damped-lognormal")
    names = objective["term"].map(COMPONENTS).fillna(objective["term"])
    names = names.mask((names == "Catch") & ~landed, "Discard")
    names = names.mask(objective["source"].str.contains("_sizes_", na=False), "Gen_Size_Comp")
    return objective["value"].groupby(names).sum().to_dict()


def beside_ss3(folder, output):
    """The largest percent differences in SSB and recruits, and ours less SS3's by component."""
    imported = sca.import_model("ss3", folder, output, overwrite=True)
    evaluation = sca.evaluate(imported.path, imported.parameters)
    series, peer = evaluation.timeseries(), pd.read_csv(folder / "peer_results.csv")
    percents = {}
    for quantity in ("ssb", "recruitment"):
        ours = series[series["quantity"] == quantity].groupby("year")["estimate"].sum()
        theirs = peer[peer["quantity"] == quantity].astype({"year": int}).set_index("year")["value"]
        percents[quantity] = 100 * (ours / theirs.loc[ours.index] - 1).abs().max(skipna=False)
    ours, theirs = our_components(imported.model, evaluation.objective()), their_components(folder)
    names = [name for name in dict.fromkeys([*DATA, *ours]) if name in ours or name in theirs]
    return percents, {name: ours.get(name, 0) - theirs.get(name, 0) for name in names}
