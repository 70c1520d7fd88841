"""The keys of `[reference_points]`."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from sca.inputs.settings.levels import FLevel, SsbLevel
from sca.inputs.settings.values import Section, Span


class ReferencePoints(Section):
    fbar_ages: Span | None = None
    fbar_weighting: Literal["numbers", "equal"] = "numbers"
    spr_percent: Annotated[
        list[Annotated[float, Field(gt=0, lt=100)]],
        Field(min_length=1, max_length=20),
        BeforeValidator(lambda v: v if isinstance(v, list) else [v]),
    ] = [35.0]
    ssb_limit: SsbLevel | None = None
    ssb_target: SsbLevel | None = None
    f_limit: FLevel | None = None
    f_target: FLevel | None = None
    recruitment_years: Span | None = None  # whose mean gives SSB35%

    @property
    def names(self) -> list[str]:
        """Such as `f35`. The first is the one that status is judged against."""
        return [f"f{percent:g}" for percent in self.spr_percent]

    @property
    def status_percents(self) -> list[float]:
        """The SPR points that have a biomass. SSB35% is given for every stock."""
        return list(dict.fromkeys([*self.spr_percent, 35.0]))

    @property
    def stated(self) -> dict[str, SsbLevel | FLevel]:
        """The agency's own limits and targets, by key."""
        keys = ("ssb_limit", "ssb_target", "f_limit", "f_target")
        return {key: getattr(self, key) for key in keys if getattr(self, key) is not None}

    @property
    def overfished(self) -> SsbLevel:
        """The stated limit, or else half the SSB at the first SPR point."""
        return self.ssb_limit or SsbLevel(of=f"ssb{self.spr_percent[0]:g}", share=0.5)

    @property
    def overfishing(self) -> FLevel:
        """The stated limit, or else the first SPR point."""
        return self.f_limit or FLevel(of=self.names[0])
