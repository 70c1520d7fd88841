"""The keys of `[growth]`."""

from typing import Annotated, Literal, Self

from pydantic import Tag, model_validator

from sca.inputs.settings.values import NonNegative, Positive, PositiveByAge, Section, either

PlusGroupLength = Annotated[
    Annotated[Positive, Tag("<number>")]
    | Annotated[Literal["toward-linf", "none", "none-at-first"], Tag("<name>")],
    either('Write "toward-linf", "none", "none-at-first" or a rate of mortality'),
]
_OF_A_FORM = ("young_age", "old_age", "spread", "spread_by", "added_sd", "plus_group")


class GrowthWalks(Section):
    """SD of a year's step in the log. Zero keeps the parameter constant."""

    recruit_length: NonNegative = 0.0
    linf: NonNegative = 0.0
    k: NonNegative = 0.0


class Growth(Section):
    """With no `form`, each cohort grows from its `recruit_length`, and the CVs are stated."""

    length_cv: PositiveByAge | None = None
    walk_sd: GrowthWalks = GrowthWalks()
    by_area: bool = False  # patterns always have growth of their own

    form: Literal["von-bertalanffy", "cessation"] | None = None
    young_age: NonNegative = 0.0  # at which fish have `young_length`
    old_age: Positive | None = None  # at which they have `old_length`; if none, that is linf
    spread: Literal["cv", "sd"] = "cv"
    spread_by: Literal["length", "age"] = "length"  # from the young fishes' to the old ones'
    added_sd: NonNegative = 0.0
    plus_group: PlusGroupLength = "toward-linf"

    @model_validator(mode="after")
    def _keys_of_one_kind(self) -> Self:
        if self.form is None:
            if self.length_cv is None:
                raise ValueError("give `length_cv`, or a `form` whose spread is estimated")
            for key in _OF_A_FORM:
                if key in self.model_fields_set:
                    raise ValueError(f"`{key}` belongs to a growth `form`. Name one, or remove it")
        elif self.length_cv is not None:
            raise ValueError(
                "a `form` has the parameters young_cv and old_cv in place of `length_cv`. Remove it"
            )
        elif self.walk_sd != GrowthWalks():
            raise ValueError("a `form` changes through [changes], and not `walk_sd`. Remove it")
        if self.old_age is not None and self.old_age <= self.young_age:
            raise ValueError("`old_age` must be above `young_age`")
        if self.form == "cessation" and (self.young_age or self.old_age):
            raise ValueError("cessation runs from age 0 to linf. Remove `young_age` and `old_age`")
        return self

    @property
    def spread_names(self) -> tuple[str, str]:
        return f"young_{self.spread}", f"old_{self.spread}"
