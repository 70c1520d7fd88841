"""The axes that the equations name are checked in every test, and never for users."""

import subprocess
import sys

import jax
import numpy as np
import option_stocks
import pytest
import stocks
from array_shapes import field_by_field
from beartype.door import die_if_unbearable
from jaxtyping import TypeCheckError, jaxtyped

from sca.dynamics.derived import derive
from sca.dynamics.design import Design
from sca.dynamics.per_recruit import Life, ssb_per_recruit
from sca.dynamics.population import Population, carry_lengths, die
from sca.posterior.design import build_design

SEX_BY_AGE = np.ones((2, 5))


def test_an_array_with_other_axes_is_caught():
    with pytest.raises(TypeCheckError, match="numbers"):
        carry_lengths(SEX_BY_AGE, SEX_BY_AGE[:1])  # would broadcast without a word
    with pytest.raises(TypeCheckError, match="fecundity"):
        ssb_per_recruit(SEX_BY_AGE, np.ones((5, 1)), Life(0.0))


def test_a_field_with_other_axes_is_caught():
    population = Population(*[SEX_BY_AGE] * 4, shares=None)
    assert jax.eval_shape(die, population).shape == (2, 5)
    with pytest.raises(TypeCheckError, match="population"):
        die(population._replace(z=np.ones((1, 5))))


@pytest.mark.parametrize(
    "stock",
    [stocks.small_stock, option_stocks.full_stock, option_stocks.sized_stock],
    ids=["small", "full", "sized"],
)
def test_a_design_has_the_axes_that_it_names(stock):
    spec = stock()[0].spec
    design = build_design(spec)
    # Their rows are not those of the stock-recruit curve.
    with jaxtyped("context"):
        die_if_unbearable(design.walks, field_by_field(type(design.walks)))
    hints = Design.__annotations__ | {"walks": tuple}
    with jaxtyped("context"):
        for name, hint in hints.items():
            die_if_unbearable(getattr(design, name), field_by_field(hint, ()))
    derived = jax.eval_shape(derive, design, np.ones(len(spec.keys)))
    assert derived.series.ssb.shape == (len(spec.settings.stock.years.values),)


def test_naming_the_axes_loads_neither_jax_nor_the_checker():
    code = "import sys, sca.forms.predictions; assert not {'jax', 'beartype'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=stocks.ROOT)
