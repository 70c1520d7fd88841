"""Carrying SS3's parameters over: their values, bounds, priors and changes over time."""

from itertools import groupby

from sca.importers.draft import Draft, Table, span
from sca.importers.ss3 import priors
from sca.importers.ss3.folder import Files
from sca.importers.ss3.parameters import ADD_TO_LAST, REPLACE, Line, Parameter
from sca.inputs.parameters.parameter import Key

PRIORS = 11  # the code of their lambda
_SOFT_BOUND = 0.001
_BLOCKS = ("factor", "difference", "replacement", "step")
TRENDS = {-1: "logits", -2: "values", -3: "shares"}
DEVIATIONS = {1: "factor", 2: "difference", 3: "walk", 4: "decaying", 6: "decaying"}
HELD_AFTER = 20  # added to a link whose last deviation goes on


def selector(key: Key) -> str:
    """How a model file names it. A lone number could be a year or an age."""
    parts = [key.sex] if key.sex not in (None, "both") else []
    if key.year is not None:
        parts.append(str(key.year) if key.year > 1000 else f"year {key.year}")
    if key.age is not None:
        parts.append(f"age {key.age}")
    return f"{key.name}[{','.join(map(str, parts))}]" if parts else key.name


def part(key: Key, name: str, year: int | None = None) -> Key:
    """A parameter that belongs to another, such as one of its blocks."""
    return key._replace(name=f"{key.name}.{name}", year=year)


class Carrier:
    """Writes [fixed], [starts], [bounds], [priors] and [changes], and keeps the .par's values."""

    def __init__(self, draft: Draft, files: Files) -> None:
        self.draft, self.files = draft, files
        self.from_par = files.starter.from_par and files.par is not None
        self.held: list[Line] = []  # estimated by SS3, but not here
        draft.values = {} if files.par else None
        of_curves = files.control.sections["selparm"] if files.control else []
        self._soft = set(of_curves) if files.starter.soft_bounds else set()

    def record(self, key: Key, value: float) -> None:
        """A value for parameters.csv."""
        if self.draft.values is not None:
            self.draft.values[key] = float(value)

    def fix(self, key: Key, value: float) -> None:
        self.draft.fix(selector(key), value)

    def start(self, key: Key, value: float) -> None:
        self.draft.settings["starts"][selector(key)] = float(value)

    def tie(self, key: Key, leader: Key) -> None:
        self.draft.settings["tied"][selector(key)] = self._untied(leader)

    def _untied(self, key: Key) -> str:
        """Ties cannot be chained."""
        return self.draft.settings["tied"].get(selector(key), selector(key))

    def offset(self, key: Key, base: Key, p: Line, *, changes: bool = True) -> None:
        """`key` is `base` times exp of this parameter."""
        self.draft.settings["offsets"][selector(key)] = {"base": self._untied(base), "by": "factor"}
        self.carry(part(key, "offset"), p, changes=changes)

    def hold(self, p: Line) -> float:
        """The value of a parameter that becomes a setting."""
        if p.estimated and not p.settled:
            self.held.append(p)
        p.settled = True
        return p.value

    def vector(self, keys: list[Key], estimated: bool, values: list[float] | None) -> None:
        """Deviations, which start at 0 unless the .par is to be started from."""
        for key, value in zip(keys, values or [0.0] * len(keys), strict=True):
            self.record(key, value)
            if not estimated:
                self.fix(key, value)
            elif self.from_par:
                self.start(key, value)

    def carry(self, key: Key, p: Line, *, logged: bool = False, changes: bool = True) -> None:
        """`logged` means that SS3's parameter is the log of ours."""
        p.settled, ours = True, priors.exp if logged else float
        if p.estimated and p.low < p.high:
            self.record(key, ours(p.value))
            self.start(key, ours(min(max(p.value if self.from_par else p.initial, p.low), p.high)))
            bounds = {"lower": ours(p.low), "upper": ours(p.high)}
            self.draft.settings["bounds"][selector(key)] = bounds | self._softness(p, logged)
            self._prior(key, p, logged)
        else:
            self.fix(key, ours(p.value))
        if changes and isinstance(p, Parameter):
            self._changes(key, p, logged)

    def carry_held(self, key: Key, p: Parameter) -> None:
        """For a parameter of which only the changes can be estimated."""
        self.fix(key, self.hold(p))
        self._changes(key, p, logged=False)

    def _softness(self, p: Line, logged: bool) -> Table:
        if p in self._soft and logged:
            self.draft.dropped(f"The soft bounds on {p}.", "Its bounds are hard ones.")
        return {"soft": _SOFT_BOUND} if p in self._soft and not logged else {}

    def _prior(self, key: Key, p: Line, logged: bool) -> None:
        if not priors.has_prior(p) or (weight := self.files.weight(PRIORS)) <= 0:
            return
        try:
            self.draft.settings["priors"][selector(key)] = priors.prior(p, weight, logged)
        except priors.NoCounterpart:
            self.draft.dropped(
                f"The prior of type {p.prior_type:g} on {p}, which is improper or has no "
                "counterpart on that scale.",
                f"{selector(key)} has its bounds and the default prior.",
            )

    def _changes(self, key: Key, p: Parameter, logged: bool) -> None:
        p.changes_settled = True
        table = self._blocks(key, p, logged) if p.blocks_act else {}
        table |= self._trend(key, p, logged) | self._deviations(key, p)
        if table:
            self.draft.settings["changes"][selector(key)] = table | (
                {"of": "log"} if logged else {}
            )

    def _blocks(self, key: Key, p: Parameter, logged: bool) -> Table:
        years = self.draft.years
        reach = range(years[0] - (key.name == "recruitment_shift"), years[-1] + 1)
        holds = {year: block for block in p.blocks for year in block.years if year in reach}
        listed: list[Table | list[Table]] = []
        for block in p.blocks:
            runs = [list(run) for own, run in groupby(reach, holds.get) if own is block]
            if runs:
                spans = [span(run[0], run[-1]) for run in runs]
                listed.append(spans if len(spans) > 1 else spans[0])
                is_value = logged and p.block_method == REPLACE
                self.carry(part(key, "block", runs[0][0]), block.line, logged=is_value)
            else:
                lost = "The later blocks lack its step. " * (p.block_method == ADD_TO_LAST)
                self.draft.dropped(
                    f"{block.line}, which holds in none of the model's years.",
                    f"{lost}The starting equilibrium has the first year's value, and projections "
                    "the last year's.",
                )
        return {"blocks": {"by": _BLOCKS[p.block_method], "years": listed}} if listed else {}

    def _trend(self, key: Key, p: Parameter, logged: bool) -> Table:
        if p.trend is None:
            return {}
        if p.trend.code not in TRENDS:
            self.draft.dropped(f"The trend of code {p.trend.code} in {p}.", "It has no trend.")
            return {}
        stated_as, ours = TRENDS[p.trend.code], priors.exp if logged else float
        self.carry(part(key, "trend_end"), p.trend.end, logged=logged and stated_as == "values")
        self.carry(part(key, "trend_year"), p.trend.middle)
        self.carry(part(key, "trend_width"), p.trend.width)
        between = {} if stated_as == "values" else {"between": [ours(p.low), ours(p.high)]}
        return {"trend": {"stated_as": stated_as, **between}}

    def _deviations(self, key: Key, p: Parameter) -> Table:
        if (own := p.deviations) is None or not own.act:
            return {}
        link = own.link % 10 if own.link > 0 else 0  # 10 more is an older penalty
        if link not in DEVIATIONS:
            self.draft.dropped(f"The deviations of link {own.link} in {p}.", "It has none.")
            return {}
        is_older = own.link % HELD_AFTER > 10
        correlated = own.correlation.estimated or own.correlation.value != 0
        if link == 6 or (correlated and (link == 4 or is_older)) or (is_older and own.sd.estimated):
            self.draft.approximated(
                f"The deviations in {p} are independent and standard normal. SS3's penalty for "
                f"link {own.link} also takes in their correlation or their spread.",
                "None at the same values. In a fit they are held back differently.",
            )
        table: Table = {"by": DEVIATIONS[link], **span(own.years[0], own.years[-1])}
        if own.link > HELD_AFTER:
            table["hold_last"] = True
        self.carry(part(key, "deviation_sd"), own.sd)
        if table["by"] == "decaying":
            self.carry(part(key, "deviation_decay"), own.correlation)
        keys = [part(key, "deviation", year) for year in own.years]
        self.vector(keys, own.phase >= 0, own.in_par)
        return {"deviations": table}
