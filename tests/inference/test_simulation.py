import numpy as np
import pandas as pd
import pytest
import stocks

import sca


def test_the_design_is_kept_and_the_result_marked(tmp_path):
    model, truth = stocks.example("illinois")
    new = sca.simulate(model.with_settings({"simulated": False, "note": "Real."}), truth, seed=4)
    assert "(simulated data)" in str(new)
    keys = ["fleet", "year", "sex"]
    for name in ("lengths", "ages"):
        old, drawn = (m.tables[name].groupby(keys) for m in (model, new))
        np.testing.assert_array_equal(drawn["count"].sum(), old["sample_size"].first().round())
    closed = model.tables["catch"]["catch"] == 0
    assert ((new.tables["catch"]["catch"] == 0) == closed).all()

    reloaded = sca.load(new.save(tmp_path))
    for name, table in sca.simulate(model, truth, seed=4).tables.items():
        pd.testing.assert_frame_equal(reloaded.tables[name], table, check_exact=True)


def test_the_noise_is_the_likelihoods_own():
    """At the truth, each normal term exceeds the log of its SD by a half, on average."""
    model, truth = stocks.example("illinois")
    model = model.with_settings({"weights.index": 4})
    sds = {
        "catch": model.tables["catch"].query("catch > 0")["sd"],
        "index": model.tables["index"]["sd"] / 2,
    }
    values = pd.concat(
        sca.evaluate(sca.simulate(model, truth, seed=seed), truth).objective() for seed in range(12)
    )
    for term, sd in sds.items():
        half_square = values.loc[values["term"] == term, "value"].sum() / 12 - np.log(sd).sum()
        assert half_square / len(sd) == pytest.approx(0.5, abs=3 * (0.5 / 12 / len(sd)) ** 0.5)
