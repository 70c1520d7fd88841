"""Limits and targets as people state them: a number, or a share of something the fit estimates."""

import re
from typing import Any, Self

from pydantic import BaseModel, field_validator, model_serializer, model_validator

from sca.inputs.settings.values import NonNegative, Positive, Section


class Level(Section):
    """A bare number is held in `value`, and is written out as a bare number again."""

    value: NonNegative | None = None
    of: str | None = None
    share: Positive = 1.0

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, given: Any) -> Any:
        if isinstance(given, dict | BaseModel):
            return given
        if isinstance(given, str):
            raise ValueError(f"write a number without quotes, or a table such as {cls.example()}")
        if isinstance(given, bool) or not isinstance(given, int | float):
            raise ValueError(f"write a number, or a table such as {cls.example()}")
        if not 0 <= given < float("inf"):
            raise ValueError("write a number that is 0 or more")
        return {"value": given}

    @model_serializer(mode="wrap")
    def _as_written(self, as_table: Any) -> Any:
        return as_table(self) if self.value is None else self.value

    @model_validator(mode="after")
    def _share_is_a_share(self) -> Self:
        if self.value is not None and self.share != 1:
            raise ValueError("a number takes no `share`. Write the number alone")
        if self.share > 5:
            raise ValueError(f"`share` is {self.share:g}. Write 0.2 for 20%")
        return self

    @classmethod
    def example(cls) -> str:
        raise NotImplementedError

    @property
    def spr_percent(self) -> float | None:
        """The 35 of `ssb35` or `f35`."""
        number = re.fullmatch(r"(?:ssb|f)(\d+(?:\.\d+)?)", self.of or "")
        return float(number[1]) if number else None

    def _share_of(self, whole: str) -> str:
        return whole if self.share == 1 else f"{100 * self.share:g}% of {whole}"


class SsbLevel(Level):
    """A biomass, `{ of = "unfished", share = 0.2 }` or `{ year = 1997, share = 1 }`."""

    year: int | None = None

    @classmethod
    def example(cls) -> str:
        return '{ of = "unfished", share = 0.2 }'

    @field_validator("of")
    @classmethod
    def _known(cls, of: str | None) -> str | None:
        if of and not re.fullmatch(r"unfished|unfished_dynamic|msy|ssb\d+(\.\d+)?", of):
            raise ValueError('choose "unfished", "unfished_dynamic", "msy" or "ssb35"')
        return of

    @model_validator(mode="after")
    def _one_basis(self) -> Self:
        if [self.value, self.of or None, self.year].count(None) != 2:
            raise ValueError(f"give either `of` or `year`, as in {self.example()}, or a number")
        if self.of in ("unfished", "unfished_dynamic") and self.share >= 1:
            raise ValueError("give a `share` of unfished SSB below 1, such as 0.2")
        return self

    def label(self, unit: str = "") -> str:
        """Such as '20% of unfished SSB' or '150 t'."""
        if self.value is not None:
            return f"{self.value:,.10g} {unit}".strip()
        if self.year is not None:
            return self._share_of(f"the SSB of {self.year}")
        if self.spr_percent is not None:
            return self._share_of(f"SSB{self.spr_percent:g}%")
        names = {
            "unfished": "unfished SSB",
            "unfished_dynamic": "dynamic unfished SSB",
            "msy": "SSB at MSY",
        }
        return self._share_of(names[str(self.of)])


class FLevel(Level):
    """An Fbar, or `{ of = "msy", share = 0.8 }`."""

    @classmethod
    def example(cls) -> str:
        return '{ of = "f35", share = 0.75 }'

    @field_validator("of")
    @classmethod
    def _known(cls, of: str | None) -> str | None:
        if of and not re.fullmatch(r"msy|f\d+(\.\d+)?", of):
            raise ValueError('choose "msy" or "f35"')
        return of

    @model_validator(mode="after")
    def _one_basis(self) -> Self:
        if [self.value, self.of or None].count(None) != 1:
            raise ValueError(f"give `of`, as in {self.example()}, or a number")
        return self

    def label(self) -> str:
        """Such as '75% of F35%' or '0.3 per year'."""
        if self.value is not None:
            return f"{self.value:g} per year"
        return self._share_of("Fmsy" if self.of == "msy" else f"F{self.spr_percent:g}%")
