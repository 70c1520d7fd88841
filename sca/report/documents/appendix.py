"""What it takes to make a fit again: its priors, data, versions and seed."""

import hashlib

import pandas as pd

from sca.stored.fit import StoredFit
from sca.stored.fit_file import record


def checksums(fit: StoredFit) -> pd.DataFrame:
    """Of each table as the model understood it, so the file's own layout changes nothing."""
    rows = []
    for name, table in fit.model.spec.tables.items():
        if len(table):
            text = table.to_csv(index=False, lineterminator="\n", float_format="%.12g")
            rows.append((name, len(table), hashlib.sha256(text.encode()).hexdigest()))
    return pd.DataFrame(rows, columns=["table", "rows", "sha256"])


def priors(fit: StoredFit) -> pd.DataFrame:
    stored = fit._group("parameters")
    table = pd.DataFrame({name: stored[name].to_numpy() for name in ("name", "prior", "origin")})
    table = table.assign(origin=table["origin"].replace("model file", "stated"))
    return table.groupby(list(table), sort=False).size().reset_index(name="count")


def ties(fit: StoredFit) -> pd.DataFrame:
    pairs = [(str(key), str(leader)) for key, leader in fit.model.spec.ties.items()]
    return pd.DataFrame(pairs, columns=["parameter", "takes the value of"])


def run(fit: StoredFit) -> pd.DataFrame:
    options, found = fit.options, fit.diagnostics
    rows = {name: options[name] for name in ("method", "default_priors", "seed")}
    if not fit._at_mode:
        rows |= {name: found[name] for name in ("chains", "draws", "warmup", "device")}
        rows["target_accept"] = options["target_accept"]
    if fit.method == "laplace":
        rows |= {x: found[x] for x in ("marginal_nll", "aic", "fixed_effects", "random_effects")}
    rows |= record(fit._tree, "versions")
    return pd.DataFrame({"item": list(rows), "value": [str(value) for value in rows.values()]})
