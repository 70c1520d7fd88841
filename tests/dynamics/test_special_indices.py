"""Indices of the stock as a whole, and mean lengths under a growth form, against arithmetic."""

import numpy as np
import pandas as pd
import pytest
import solved_stocks
from stocks import grid

import sca
from sca.dynamics.derived import derive
from sca.dynamics.observations import predict
from sca.dynamics.unpacking import history
from sca.inputs.parameter_values import read_values
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design

pytestmark = pytest.mark.long
KINDS = ["ssb", "depletion", "recruitment", "recruitment-deviation", "ssb-times-deviation"]
YEARS = np.array(solved_stocks.YEARS)


def _met(design, values):
    return predict(design, *history(design, values))


@pytest.fixture(scope="module")
def case():
    """Three platoons of each sex, unfished at first, with deviations in 2003-2010."""
    changes = {f"surveys.{kind}": {"index_in": "numbers", "index_of": kind} for kind in KINDS}
    changes |= {"stock.platoons": {"shares": [0.15, 0.7, 0.15]}}
    changes |= {"recruitment.deviations": [{"first": 2003, "last": 2010}]}
    settings = solved_stocks.with_changes(changes)
    tables = solved_stocks.tables_of(settings)
    more = grid(fleet=KINDS, year=solved_stocks.YEARS, index=1.0, sd=0.2)
    tables["index"] = pd.concat([tables["index"], more])
    means = grid(fleet="hooks", year=2006, sex=["female", "both"], age=[2, 5, 9])
    tables["length_at_age"] = means.assign(mean_length=30.0, count=16)
    model = sca.load(settings, tables)
    of_kinds = [f"{kind}.catchability" for kind in KINDS]
    true = [2.0 if k.name in of_kinds else solved_stocks.true_value(k) for k in model.spec.keys]
    values = read_values(model, pd.DataFrame(model.spec.keys).assign(value=true))[None]
    design = build_design(model.spec)
    return model, over_draws(derive, design, values), over_draws(_met, design, values)


def test_each_index_is_of_what_it_names(case):
    model, derived, _ = case
    ssb, fleets = derived.series.ssb[0], list(model.settings.fleets)
    factor = np.exp(0.5 * np.sin(1.7 * YEARS) * ((YEARS >= 2003) & (YEARS <= 2010)))
    amounts = [ssb, ssb / ssb[0], derived.series.recruitment[0], factor, ssb * factor]
    for kind, amount in zip(KINDS, amounts, strict=True):
        found = derived.predicted[0, :, fleets.index(kind)].sum(-1)
        np.testing.assert_allclose(found, 2 * amount, rtol=1e-6, err_msg=kind)


def test_a_mean_length_has_the_sd_of_the_fish_that_are_taken(case):
    model, derived, seen = case
    shares = seen.length_shares[0, min(5, seen.length_shares.shape[1] - 1), :, :, -1]
    fish = seen.met[0, 5, 1][..., None] * seen.chance[0, 5, 1] * shares
    term, lengths = derived.terms["length_at_age"], solved_stocks.LENGTHS
    for i, row in enumerate(model.tables["length_at_age"].itertuples()):
        taken = fish[: 3 if row.sex == "female" else 6, row.age].sum(0)
        mean = np.average(lengths, weights=taken)
        sd = np.sqrt(np.average((lengths - mean) ** 2, weights=taken))
        assert (term.expected[0, i], term.sd[0, i]) == pytest.approx((mean, sd / 4))
