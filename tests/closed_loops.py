"""Fits at known parameters, and the checks that every kind of stock must pass in closed loop."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from relations import selectors

import sca
from sca.advice.scenarios.keys import Conditions
from sca.inputs.model_file import as_written
from sca.inputs.parameter_values import read_values
from sca.inputs.parameters.parameter import key_table
from sca.inputs.tables.tag_cells import CELL, possible_cells
from sca.strategies.plans import extending


class AtTruth(sca.Fit):
    """Its only draw, and its mode, are a table of parameters."""

    method, converged, options = "nuts", True, {"default_priors": True}

    def __init__(self, model, truth):
        self.model, self.settings = model, model.settings
        self.truth = key_table(model.spec.keys).assign(value=read_values(model, truth))
        self.truth = self.truth[[not own.computed for own in model.spec.parameters]]

    def _values(self, count=None):
        return read_values(self.model, self.truth)[None]

    def _group(self, name):
        assert name == "parameters"
        return xr.Dataset({"value": ("parameter", self._values()[0])})

    def timeseries(self, prob=0.95):
        table = sca.evaluate(self.model, self.truth).timeseries()
        return table.assign(lower=table["estimate"], upper=table["estimate"])


def run(fit, procedures, years=5, replicates=1, **keys):
    plan = {"years": years, "replicates": replicates, "procedures": procedures} | keys
    return sca.mse(fit, plan, workers=1, progress=False)


def path(result, procedure, quantity="ssb", truth=0):
    """By replicate and year."""
    own = result.draws[quantity].sel(procedure=procedure).isel(operating_model=truth)
    return (own.sum("fishery") if "fishery" in own.dims else own).to_numpy()


def held(model, truth):
    """With every fitted parameter known, so that a refit has only the new years to find."""
    return model.with_settings({"fixed": dict(zip(selectors(truth), truth["value"], strict=True))})


def modest_quotas(model):
    catch = model.tables["catch"].query("catch > 0")
    last = catch.groupby("fleet")["catch"].last()
    return {name: 0.4 * float(last.get(name, 0.0)) for name in model.settings.fisheries}


def refit_and_its_tables(fit, folder, years=4, method="map", **keys):
    """The SSB that the last refit found, and the tables that it had.

    Fixed quotas give a function the same stock and data, and the function keeps its tables.
    """
    quotas, file = modest_quotas(fit.model), folder / "tables.pickle"
    names = list(fit.model.tables)

    def keeps_its_tables(data):
        file.write_bytes(pickle.dumps({name: data.table(name) for name in names}))
        return quotas

    by_fishery = {name: {"quota": quota} for name, quota in quotas.items()}
    procedures = {
        "refit": {"assessment": "refit", "method": method, "fisheries": by_fishery},
        "function": {"assessment": "function", "function": keeps_its_tables},
    }
    result = run(fit, procedures, years, **keys)
    assert result.failures().empty, result.failures()
    np.testing.assert_allclose(path(result, "refit"), path(result, "function"), rtol=1e-8)
    return path(result, "refit", "ssb_estimate")[0, -2], pickle.loads(file.read_bytes())


def updated(model, tables):
    """The model that an agency would fit to those tables, with its priors as they were."""
    last = int(tables["catch"]["year"].max())
    new_year = tables["catch"].query("year == @last")
    frame = extending.extend(model, last, {"catch": new_year}, Conditions())
    supporting = {name: frame.tables[name] for name in ("schedules", "covariates")}
    if len(tables["tag_recaptures"]):  # a cell with no row would count as no recaptures
        cells = possible_cells(frame.settings, frame.spec.tables | {"catch": tables["catch"]})
        later = cells.loc[cells["year"] > model.settings.stock.years.last, CELL]
        supporting["tag_recaptures"] = pd.concat(
            [tables["tag_recaptures"], later.replace("", None)]
        )
    longer = sca.load(as_written(frame.settings), tables | supporting)
    parameters = extending._with_old_priors(longer.spec.parameters, model.spec.parameters)
    return replace(longer, spec=replace(longer.spec, parameters=parameters))
