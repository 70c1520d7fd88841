"""Which parameters change by year, follow another or are pooled, and where each value lies."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from sca.errors import Report
from sca.forms.distributions import normal
from sca.inputs.parameters.areas import own_name
from sca.inputs.parameters.bounds import with_bounds
from sca.inputs.parameters.changes import (
    Additions,
    Timeline,
    changed,
    deviation_years,
    part_of,
    shift_parameter,
)
from sca.inputs.parameters.curves import curve_parameters
from sca.inputs.parameters.fields import Field
from sca.inputs.parameters.guesses import Guesses
from sca.inputs.parameters.parameter import Key, Operation, Parameter, Shift
from sca.inputs.parameters.pooled import add_pools
from sca.inputs.parameters.selectors import no_such_parameter, select
from sca.inputs.parameters.tags import reporting_key
from sca.inputs.parameters.tied import GROWTH, SPREAD, standing_alone
from sca.inputs.settings import Settings
from sca.inputs.settings.parameters import Bounds, Change

OF_THE_STOCK = ("natural_mortality", *GROWTH, "recruitment_shift", "recruit_odds")
FROM_THE_YEAR_BEFORE = ("recruitment_shift", "linf", "k")  # these set the first year's fish
ALLOWED = (
    "natural_mortality, growth's lengths and rates, recruitment_shift, recruit_odds, "
    "movement_odds, a catchability, a reporting rate of tags, and the parameters of a "
    "selectivity, retention or mortality curve"
)


class Relations(NamedTuple):
    given: list[Parameter]  # those that [priors] and its like may name
    computed: list[Parameter]
    by_year: dict[Key, Key]  # for each year of a parameter that changes, the entry that holds it

    def instead(self) -> dict[Key, str]:
        """Why a model file cannot name each computed parameter, and what it can name."""
        advice = {}
        for own in self.computed:
            assert own.rule is not None
            sources = ", ".join(dict.fromkeys(key.name for key in own.rule.inputs))
            advice[own.key] = f"{own.key} is computed from {sources}. Name one of those."
        return advice


class _Link(NamedTuple):
    base: Key
    offset: Key
    operation: Operation
    place: str


def relate(
    settings: Settings,
    guesses: Guesses,
    fields: Sequence[Field],
    parameters: Sequence[Parameter],
    ties: Mapping[Key, Key],
    error: Report,
) -> Relations:
    """`parameters` are the defaults, less those that are tied."""
    if not settings.has_computed:
        return Relations(list(parameters), [], {})
    plan = _Plan(settings, guesses, fields, parameters, ties, error)
    plan.pooled = add_pools(settings, plan.known, ties, plan.made, error)
    plan.read_offsets()
    plan.read_changes()
    by_year: dict[Key, Key] = {}
    for key in [*plan.links, *plan.changes, *ties]:
        timeline = plan.timeline(ties.get(key, key))
        by_year |= {key._replace(year=year): entry for year, entry in timeline.items()}
    computed = {*plan.links, *plan.pooled}
    given = [p for p in (*parameters, *plan.made.given) if p.key not in computed]
    given = [plan.known[p.key] if p.above in plan.pooled else p for p in given]
    return Relations([plan.confined(p) for p in given], plan.made.computed, by_year)


class _Plan:
    def __init__(
        self,
        settings: Settings,
        guesses: Guesses,
        fields: Sequence[Field],
        parameters: Sequence[Parameter],
        ties: Mapping[Key, Key],
        error: Report,
    ) -> None:
        self.settings, self.fields, self.ties, self.error = settings, fields, ties, error
        self.known = {p.key: standing_alone(p, parameters) for p in parameters}
        self.exceeded = {p.above: p.key for p in parameters if p.above}
        of_curves = (p for x in settings.fleets for p in curve_parameters(settings, guesses, x))
        self.changeable = {p.key.name for p in of_curves if not p.of_spread and not p.process}
        self.changeable |= {*OF_THE_STOCK, *(f"{x}.catchability" for x in settings.fleets)}
        self.changeable |= {
            key.name for key in self.known if own_name(settings, key.name) in OF_THE_STOCK
        }
        self.changeable |= {f"{route}.movement_odds" for route in settings.movement}
        self.changeable |= {reporting_key(settings, name).name for name in settings.fisheries}
        self.made = Additions()
        self.pooled: set[Key] = set()
        self.links: dict[Key, _Link] = {}
        self.changes: dict[Key, Change] = {}
        self._timelines: dict[Key, Timeline] = {}

    def named(self, selector: str, place: str, with_tied: bool = False) -> list[Key]:
        keys = [*self.known, *(self.ties if with_tied else ())]
        found = [keys[i] for i in select(selector, keys)]
        tied = select(selector, list(self.ties))
        if not found and tied:
            self.error(place, f"'{selector}' is in [tied], and follows its leader. Remove one.")
        elif not found:
            self.error(place, f"'{selector}': {no_such_parameter(selector, keys)}")
        return found

    def one(self, selector: str, place: str, with_tied: bool = False) -> Parameter | None:
        found = self.named(selector, place, with_tied)
        if found and found[0].year is not None:
            self.error(place, f"{found[0].name} has a value for each year, and so has no offset.")
        elif len(found) > 1:
            self.error(place, f"'{selector}' names several parameters. Name one, as {found[0]}.")
        elif found and not self._may_have_offset(found[0].name):
            self.error(place, f"{found[0].name} has no offset. These can: {ALLOWED}.")
        elif found:
            return self.known[self.ties.get(found[0], found[0])]
        return None

    def _may_have_offset(self, name: str) -> bool:
        return name in self.changeable or own_name(self.settings, name) in SPREAD

    def read_offsets(self) -> None:
        offsets = []
        for selector, stated in self.settings.offsets.items():
            place = f"offsets.{selector}"
            own, base = self.one(selector, place), self.one(stated.base, place, with_tied=True)
            if own is None or base is None:
                continue
            operation: Operation = "multiply" if stated.by == "factor" else "add"
            offset = shift_parameter(own, part_of(own, "offset"), operation)
            if reason := self._why_no_offset(own.key, base.key):
                self.error(place, reason)
                continue
            start = own.start - base.start
            if operation == "multiply":
                start = math.log(own.start / base.start) if own.start * base.start > 0 else 0.0
            if own.key.name != base.key.name and offset.prior:  # they need not be alike
                offset = replace(offset, start=start, prior=normal(start, 4 * offset.unit))
            self.links[own.key] = _Link(base.key, self.made.add(offset), operation, place)
            offsets.append(offset)
        self.known |= {offset.key: offset for offset in offsets}
        self.changeable |= {
            link.offset.name for key, link in self.links.items() if key.name in self.changeable
        }

    def _why_no_offset(self, own: Key, base: Key) -> str | None:
        chain = [base]
        while chain[-1] in self.links:
            chain.append(self.links[chain[-1]].base)
        if own in chain:
            return f"{own} would follow itself. Leave one parameter of the chain free."
        if own in self.pooled:
            return f"{own} is in [pooled], and so cannot have an offset too. Remove one."
        if own in self.links:
            return f"{own} has an offset already. Remove one."
        if own.name.endswith(".catchability") != base.name.endswith(".catchability"):
            return "a catchability can follow only another catchability. Remove this."
        if own.name != base.name and (kind := self._effect_on(base.name)):
            return f"[random_effects.{kind}] moves {base}, and {own} would not follow. Remove one."
        if own in self.exceeded:
            return (
                f"{self.exceeded[own]} is estimated as its excess over {own}, which therefore "
                "cannot follow another parameter. Remove this."
            )
        return None

    def years_of(self, key: Key) -> range:
        years = self.settings.stock.years
        early = own_name(self.settings, key.name).removesuffix(".offset") in FROM_THE_YEAR_BEFORE
        return range(years.first - early, years.last + 1)

    def read_changes(self) -> None:
        for selector, change in self.settings.changes.items():
            place = f"changes.{selector}"
            for key in self.named(selector, place):
                if reason := self._why_constant(key) or self._fault(key, change):
                    self.error(place, reason)
                    break
                self.changes[key] = change

    def _why_constant(self, key: Key) -> str | None:
        if key.name not in self.changeable:
            return f"{key.name} cannot change by year. These can: {ALLOWED}."
        if key.year is not None:
            return f"{key.name} already has a walk or periods of its own. Remove one or the other."
        if key in self.links:
            offset = self.links[key].offset
            return f'{key} follows {self.links[key].base}. Change that, or "{offset}".'
        if key in self.changes:
            return f"{key} is named by another table of [changes] too. Keep one."
        if kind := self._effect_on(key.name.removesuffix(".offset")):
            return f"[random_effects.{kind}] already moves {key.name}. Remove one."
        return None

    def _effect_on(self, name: str) -> str | None:
        for field in self.fields:
            moved = {f"{field.owner}.{x}" for column in field.columns for x in column.acts_on}
            moved |= {f"{field.owner}.{field.kind}".lstrip(".")} if field.is_deviation else set()
            if own_name(self.settings, name) in moved:
                return field.kind
        return None

    def _fault(self, key: Key, change: Change) -> str | None:
        years, first = self.years_of(key), self.settings.stock.years.first
        within = f"the years {years[0]} to {years[-1]}"
        if change.of == "log" and self.known[key].signed:
            return f'{key.name} may be negative, and so has no log. Remove of = "log".'
        if change.of == "log" and change.trend and min(change.trend.between or [1]) <= 0:
            return 'with of = "log", between must be positive. Give it in the parameter\'s units.'
        if key in self.pooled and change.trend and change.trend.stated_as == "logits":
            return f'{key} is in [pooled], so it could leave `between`. Write stated_as = "shares".'
        if (
            change.trend
            and (years[-1] if change.trend.last is None else change.trend.last) <= first
        ):
            return f"a trend must end after {first}, the first year."
        for spans in change.blocks.spans if change.blocks else []:
            if not any(span.first <= years[-1] and span.last >= years[0] for span in spans):
                return f"the block from {spans[0].first} has none of {within}. Remove it."
        if change.deviations:
            own = deviation_years(change.deviations, first, years[-1])
            if not own or own[0] not in years or own[-1] not in years:
                return f"the deviations must run from first to last within {within}."
        return None

    def confined(self, parameter: Parameter) -> Parameter:
        """A trend in logits needs its base to lie between its ends."""
        trend = self.changes[parameter.key].trend if parameter.key in self.changes else None
        if trend is None or trend.between is None or trend.stated_as != "logits":
            return parameter
        bounds = Bounds(lower=trend.between[0], upper=trend.between[1])
        return with_bounds(self.known[parameter.key], bounds, keeps_prior=True) or parameter

    def timeline(self, key: Key) -> Timeline:
        """Empty for a parameter that is the same in every year."""
        if key not in self._timelines:
            found: Timeline = {}
            if key in self.links:
                found = self._following(self.known[key], self.links[key])
            elif key in self.changes:
                years, first = self.years_of(key), self.settings.stock.years.first
                found = changed(self.known[key], self.changes[key], years, first, self.made)
            self._timelines[key] = found
        return self._timelines[key]

    def _following(self, own: Parameter, link: _Link) -> Timeline:
        bases, offsets = self.timeline(link.base), self.timeline(link.offset)
        self.made.compute(own, own.key, Shift(link.base, (link.offset,), link.operation))
        if not bases and not offsets:
            return {}
        if own.key.name not in self.changeable:
            self.error(link.place, f"{own.key} cannot change by year, as {link.base} does.")
        timeline = {}
        for year in self.years_of(own.key):
            terms = (offsets.get(year, link.offset),)
            rule = Shift(bases.get(year, link.base), terms, link.operation)
            timeline[year] = self.made.compute(own, part_of(own, "by_year", year), rule)
        return timeline
