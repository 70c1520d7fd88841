"""Dividing a catch among parties that are not fisheries, such as states: the keys and the unit."""

from difflib import get_close_matches
from typing import Annotated, Any

from pydantic import AfterValidator

from sca.inputs.settings import Measure, Positive, Section, Settings, Share, Units
from sca.inputs.units import fish_in, kilograms_in

ROUNDING = 0.00101  # lets three thirds be written as 0.333


def _whole(shares: dict[str, float]) -> dict[str, float]:
    if any(not name.strip() for name in shares):
        raise ValueError("a party has an empty name. Name it")
    if abs(sum(shares.values()) - 1) > ROUNDING:
        raise ValueError(f"the shares add to {sum(shares.values()):g}. Make them add to 1")
    return shares


Parties = Annotated[dict[str, Share], AfterValidator(_whole)]


class Allocation(Section):
    parties: Parties | None = None  # unless a scenario has its own
    unit: str | None = None  # the model's unit of biomass, if left out
    factor: Positive | None = None  # how many of `unit` make one of that

    def conversion(self, units: Units) -> tuple[Measure, float, str]:
        """Which measure of the catch is divided, the factor on it, and the unit that gives.

        Raises `ValueError` with the fix where there is no sound conversion.
        """
        own = units.biomass or "biomass"
        if not self.unit:
            if self.factor:
                raise ValueError("`factor` needs the `unit` that it converts to. Add it.")
            return "biomass", 1.0, own
        wanted, held = kilograms_in(self.unit), kilograms_in(units.biomass)
        if self.unit == own:
            wanted = held = 1.0
        if wanted and held:
            if self.factor and abs(self.factor * wanted / held - 1) > 0.01:
                raise ValueError(
                    f"`factor` is {self.factor:g}, but 1 {own} is {held / wanted:g} {self.unit}. "
                    "Remove it."
                )
            return "biomass", self.factor or held / wanted, self.unit
        if self.factor:
            return "biomass", self.factor, self.unit
        if self.unit == units.numbers:
            return "numbers", 1.0, self.unit
        wanted, held = fish_in(self.unit), fish_in(units.numbers)
        if wanted and held:
            return "numbers", held / wanted, self.unit
        raise ValueError(
            f"the catch cannot be converted to '{self.unit}' from the model's `units`. Add "
            f"`factor`, the number of {self.unit} in one {units.biomass or 'unit of biomass'}. "
            "The units known are g, kg, t and lb, and fish, thousands and millions."
        )


def take_shares_as_parties(raw: dict[str, Any], settings: Settings) -> list[str]:
    """Rename each scenario's `shares` that have nothing to do with the fisheries, and say so.

    A name near a fishery's is more likely a slip, and is left for the checks to refuse.
    """
    scenarios, notices = raw.get("scenarios"), []
    if not isinstance(scenarios, dict):
        return []
    fisheries = [name.lower() for name in settings.fisheries]
    for name, scenario in scenarios.items():
        shares = scenario.get("shares") if isinstance(scenario, dict) else None
        if not shares or not isinstance(shares, dict) or "parties" in scenario:
            continue
        if any(get_close_matches(str(party).lower(), fisheries) for party in shares):
            continue
        scenario["parties"] = scenario.pop("shares")
        notices.append(
            f"Scenario '{name}': `shares` names no fishery, so it is taken as `parties`, which "
            "divide the catch and leave the fishing as it is."
        )
    return notices
