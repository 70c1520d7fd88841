"""A curve, a likelihood and a kind of data, as another package would add them."""

import numpy as np
from scipy import stats

from sca.forms.arrays import special
from sca.forms.distributions import Default, lognormal
from sca.forms.likelihoods import LIKELIHOODS, OfMeasurements
from sca.forms.predictions import Predicted, by_cell
from sca.forms.selectivity import CURVES, CurveForm, rising_size
from sca.inputs.data_kinds import DATA_KINDS, Measurements
from sca.inputs.tables.columns import Layout


def gompertz(xp, size, turn, width):
    return xp.exp(-xp.exp((turn - size) / width))


def gompertz_width(sizes):
    return Default(start=sizes.span / 5, prior=lognormal(median=sizes.span / 5, sd=0.7))


CURVES.add(CurveForm("gompertz", gompertz, {"turn": rising_size, "width": gompertz_width}))


class StudentT(OfMeasurements):
    name = "student-t"
    of_log = True
    parameter = "df", Default(start=5.0, prior=lognormal(median=5.0, sd=0.5))

    def score(self, xp, observed, expected, sd, df):
        z, gammaln = xp.log(observed / expected) / sd, special(xp).gammaln
        height = gammaln((df + 1) / 2) - gammaln(df / 2) - xp.log(np.pi * df) / 2
        return (df + 1) / 2 * xp.log1p(z**2 / df) + xp.log(sd) - height

    def draw(self, rng, expected, sd, df):
        return expected * np.exp(sd * rng.standard_t(df))

    def residual(self, observed, expected, sd, df):
        return stats.norm.ppf(stats.t.cdf(np.log(observed / expected) / sd, df))


LIKELIHOODS.add(StudentT())


class MeanWeight(Measurements):
    name = value = "mean_weight"
    layout = Layout(("fleet", "year", "sex", "mean_weight", "sd"), optional=("sex", "sd", "cv"))

    def predict(self, xp, cells, seen):
        weight, fish = by_cell(xp, seen.biomass), by_cell(xp, seen.at_age.sum(-1))
        return Predicted(weight[cells] / fish[cells])


DATA_KINDS.add(MeanWeight())
