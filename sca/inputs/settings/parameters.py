"""The tables of a model file that name single parameters."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from sca.forms.distributions import Prior
from sca.inputs.settings.values import Names, Positive, Section, Span, long_form


def _from_pair(value: Any) -> Any:
    if isinstance(value, list) and len(value) == 2:
        return {"lower": value[0], "upper": value[1]}
    if not isinstance(value, dict | Section):
        raise ValueError("write [lower, upper], or { lower = ..., upper = ... }")
    return value


class Bounds(Section):
    lower: float | None = None
    upper: float | None = None
    soft: Positive | None = None  # the weight of a penalty that rises toward either bound

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.lower is None and self.upper is None:
            raise ValueError("give lower, upper or both")
        if self.lower is None or self.upper is None:
            if self.soft:
                raise ValueError("soft needs both lower and upper")
        elif self.lower >= self.upper:
            raise ValueError("lower must be less than upper. To hold a parameter, use [fixed]")
        return self


class Offset(Section):
    base: str
    by: Literal["factor", "difference"] = "factor"


_Block = Annotated[
    Annotated[Span, Tag("<table>")] | Annotated[list[Span], Field(min_length=1), Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list) else "<table>"),
]


class Blocks(Section):
    by: Literal["factor", "difference", "replacement", "step"] = "replacement"
    years: list[_Block] = Field(min_length=1)

    @property
    def spans(self) -> list[list[Span]]:
        """Each block's."""
        return [block if isinstance(block, list) else [block] for block in self.years]

    @model_validator(mode="after")
    def _apart(self) -> Self:
        spans = sorted((span.first, span.last) for block in self.spans for span in block)
        for (_, last), (first, _) in pairwise(spans):
            if first <= last:
                raise ValueError(f"{first} is in two blocks. Leave it in one")
        return self


class Trend(Section):
    stated_as: Literal["values", "shares", "logits"] = "values"
    between: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    last: int | None = None  # the year in which it reaches its end, if not the stock's last

    @model_validator(mode="after")
    def _has_ends(self) -> Self:
        if (self.between is None) != (self.stated_as == "values"):
            raise ValueError('between goes with stated_as = "shares" or "logits". Give both')
        if self.between and self.between[0] >= self.between[1]:
            raise ValueError("between must have its lower value first")
        return self


class Deviations(Section):
    by: Literal["factor", "difference", "walk", "decaying"] = "factor"
    first: int | None = None
    last: int | None = None
    sd: Positive | None = None  # estimated if left out, as the decay is
    decay: Annotated[float, Field(gt=-1, lt=1)] | None = None
    hold_last: bool = False

    @model_validator(mode="after")
    def _decays(self) -> Self:
        if self.decay is not None and self.by != "decaying":
            raise ValueError('decay needs by = "decaying". Write that, or remove it')
        return self


class Change(Section):
    """How one parameter differs between years."""

    blocks: Blocks | None = None
    trend: Trend | None = None
    deviations: Deviations | None = None
    of: Literal["value", "log"] = "value"

    @model_validator(mode="after")
    def _one_level(self) -> Self:
        if self.blocks and self.trend:
            raise ValueError("a parameter has blocks or a trend, not both. Remove one")
        if not (self.blocks or self.trend or self.deviations):
            raise ValueError("give blocks, a trend or deviations")
        return self


class Pool(Section):
    """Like parameters that are drawn about a common mean."""

    parameters: Names
    sd: Positive | None = None  # estimated if left out


class OfParameters(Section):
    priors: dict[str, Prior] = {}
    fixed: dict[str, float] = {}
    bounds: dict[str, Annotated[Bounds, BeforeValidator(_from_pair)]] = {}
    starts: dict[str, float] = {}
    tied: dict[str, str] = {}  # a parameter, and the one whose value it takes
    pooled: dict[str, Annotated[Pool, long_form("parameters")]] = {}
    offsets: dict[str, Annotated[Offset, long_form("base")]] = {}
    changes: dict[str, Change] = {}

    @property
    def has_computed(self) -> bool:
        """Whether any parameter is computed from others."""
        return bool(self.changes or self.offsets or self.pooled)
