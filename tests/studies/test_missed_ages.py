"""A survey year that missed an age is no test of a hindcast, which predicts them all."""

import pandas as pd

from sca.inference.options import Options
from sca.studies.kinds import retro


def test_a_year_with_a_missed_age_is_left_out_of_the_hindcasts(small):
    ages = small.tables["ages"].query("not (fleet == 'spring' and year == 2011 and age == 1)")
    missed = pd.DataFrame({"fleet": ["spring"], "year": [2011], "age": [1]})
    model = small.with_data(ages=ages, missed_ages=missed)
    manifest = retro.plan(model, 2, Options(method="map"), True)[1]
    assert manifest.details["index"]["year"] == [*range(2001, 2011), 2012]
