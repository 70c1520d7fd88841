"""SS3's tags. Each of its groups has its own losses, whereas our cohorts share theirs."""

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from sca.importers.draft import Draft, Table, expit
from sca.importers.ss3.carrying import Carrier
from sca.importers.ss3.control import TagParameters
from sca.importers.ss3.control_tags import TAG_LAMBDAS
from sca.importers.ss3.data_file import BYCATCH, Tags
from sca.importers.ss3.fleets import NOT_FITTED, Fleets
from sca.importers.ss3.parameters import Line, Parameter, without_effect
from sca.inputs.parameters.parameter import Key

RELEASES, RECAPTURES = "tag releases", "tag recaptures"
_NOTHING = "They inform nothing."
_SIMILAR_LOSS = 0.05  # a year
_FISH = 6  # the column of the releases


def _share(logit: float) -> float:
    return float(expit(np.float64(logit)))


def _excess(variance_over_mean: float) -> float:
    return max(variance_over_mean - 1, 0.0)


def _as(p: Parameter, ours: Callable[[float], float]) -> Line:
    """Its line on our scale, on which its prior has no counterpart."""
    p.settled = True
    low, high, initial = map(ours, (p.low, p.high, p.initial))
    line = Line(p.label, p.number, low, high, initial, 0, math.nan, p.prior_type, p.phase)
    line.in_par = None if p.in_par is None else ours(p.in_par)
    return line


def _is_shared(own: list[Parameter]) -> bool:
    return len({p if p.estimated else p.value for p in own}) == 1


class _Tags:
    def __init__(self, carrier: Carrier, fleets: Fleets, tags: Tags, lines: TagParameters) -> None:
        self.draft, self.carrier, self.fleets = carrier.draft, carrier, fleets
        self.data, self.tags, self.lines = carrier.files.data, tags, lines
        self.used = np.ones(len(tags.releases), bool)  # by group

    def _leave_out(self, out: np.ndarray, which: str, effect: str) -> None:
        self.draft.left_out(int((self.used & out).sum()), RELEASES, which, effect)
        self.used &= ~out

    def _of_used(self, own: list[Parameter]) -> list[Parameter]:
        return [p for p, used in zip(own, self.used, strict=True) if used]

    def _periods(self, rows: np.ndarray) -> np.ndarray:
        """The seasons from release to recapture."""
        released = self.tags.releases[rows[:, 0].astype(int) - 1]
        return (rows[:, 1] - released[:, 1]) * self.data.seasons + rows[:, 2] - released[:, 2]

    def _lambdas(self) -> np.ndarray:
        groups = range(1, len(self.used) + 1)
        return np.array([[self.carrier.files.weight(k, g) for k in TAG_LAMBDAS] for g in groups])

    def choose_groups(self, rows: np.ndarray) -> None:
        data, (area, year, season, _, sex, age, fish) = self.data, self.tags.releases.T
        sound = np.isin(area, range(1, data.areas + 1)) & np.isin(year, data.years)
        sound &= np.isin(season, range(1, data.seasons + 1)) & np.isin(sex, range(data.n_sexes + 1))
        settled = self.draft.stock.get("settlement", 0)
        sound &= (fish > 0) & (
            (age >= 1) | ((age >= 0) & (season >= data.season_of(1 + 12 * settled)))
        )
        self._leave_out(~sound, "of fish that the model does not have", _NOTHING)
        mixed = rows[self._periods(rows) >= self.tags.mixing]
        returns = np.bincount(mixed[:, 0].astype(int) - 1, mixed[:, 4], len(fish))
        idle = (returns < self.tags.fewest) | (self._lambdas() <= 0).all(1)
        self._leave_out(idle, "with too few recaptures, or with lambdas of 0", NOT_FITTED)
        if self.used.any():
            losses = np.array([_share(p.value) for p in self.lines.chronic_loss])
            near = np.abs(losses - losses[:, None]) <= _SIMILAR_LOSS
            usual = np.argmax(self.used * (near @ (fish * self.used)))
            which = f"whose chronic loss is far from the commonest, {losses[usual]:.3g}"
            self._leave_out(~near[usual], which, f"{_NOTHING} All cohorts have one rate of loss.")

    def add_releases(self) -> None:
        own, fleets = self._of_used(self.lines.initial_loss), self.fleets
        if shared := _is_shared(own):
            self.carrier.carry(Key("tags.initial_loss"), _as(own[0], _share))
        else:
            self.draft.approximated(
                "Tag groups differ in their initial loss, so it is taken from the fish released.",
                "None at SS3's values.",
            )
        for group, p in zip(np.flatnonzero(self.used), own, strict=True):
            area, year, season, _, sex, age, fish = self.tags.releases[group].tolist()
            row: Table = {"cohort": f"group_{group + 1}", "year": int(year)}
            row |= {"season": fleets.seasons[int(season) - 1]} if fleets.seasons else {}
            row |= {"area": fleets.areas[int(area) - 1]} if fleets.areas else {}
            row["sex"] = self.draft.sexes[int(sex) - 1] if sex else "both"
            kept = 1 if shared else 1 - _share(self.carrier.hold(p))
            row |= {"age": min(int(age), self.draft.ages[-1]), "released": fish * kept}
            self.draft.rows["tag_releases"].append(row)

    def add_common(self, name: str, lines: list[Parameter], ours: Callable[[float], float]) -> None:
        own, key = self._of_used(lines), Key(f"tags.{name}")
        if _is_shared(own):
            self.carrier.carry(key, _as(own[0], ours))
            return
        values = [ours(self.carrier.hold(p)) for p in own]
        mean = float(np.average(values, weights=self.tags.releases[self.used, _FISH]))
        self.carrier.fix(key, mean)
        self.draft.approximated(
            f"All tags have the mean {name.replace('_', ' ')}, {mean:.3g}. SS3's groups have "
            f"{min(values):.3g} to {max(values):.3g}.",
            "The groups that are far from the mean are fitted otherwise.",
        )

    def add_reporting(self) -> list[str]:
        """Returns the fisheries that report tags."""
        first: dict[Parameter, Key] = {}
        silent = {}
        for (f, _), name in self.fleets.fisheries.items():
            keeps_none = (
                self.data.fleets[f - 1].kind == BYCATCH and name not in self.fleets.discards
            )
            if f > len(self.lines.reporting) or keeps_none or self.fleets.is_idle(name):
                silent[name] = 0.0
                continue
            p, key = self.lines.reporting[f - 1], Key(f"tags.{name}.reporting")
            if p.estimated and first.setdefault(p, key) != key:
                self.carrier.tie(key, first[p])
            else:
                self.carrier.carry(key, _as(p, _share))
            if (decay := self.lines.decay[f - 1]).value or decay.estimated:
                self.draft.dropped(
                    f"The decay in {self.fleets.names[f]}'s reporting of tags, {decay.value:g}.",
                    "Its rate is that of the season of release, however long a tag is out.",
                )
        if silent:
            self.draft.settings["tags"]["reporting"] = silent
        return [name for name in self.fleets.fisheries.values() if name not in silent]

    def _reach(self, area: int) -> set[int]:
        routes, names = self.draft.settings["movement"].values(), self.fleets.areas
        found = set(names[area - 1 : area])
        for _ in names:
            found |= {route["destination"] for route in routes if route["source"] in found}
        return {0, area, *(names.index(name) + 1 for name in found)}

    def add_recaptures(self, rows: np.ndarray, reporting: list[str]) -> None:
        draft, fleets = self.draft, self.fleets
        out = ~self.used[rows[:, 0].astype(int) - 1]
        rows = draft.without(rows, out, RECAPTURES, "of groups that are left out", _NOTHING)
        counts: dict[tuple[int, int, str], float] = defaultdict(float)
        impossible = 0
        for (group, year, season, f, fish), period in zip(
            rows.tolist(), self._periods(rows), strict=True
        ):
            name, source = fleets.fisheries.get((f, season)), self.tags.releases[int(group) - 1, 0]
            is_open = name in reporting and year in fleets.open_years[name]
            if (
                name
                and is_open
                and min(period, fish) >= 0
                and self.data.fleets[int(f) - 1].area in self._reach(int(source))
            ):
                counts[int(group), int(year), name] += fish
            else:
                impossible += 1
        which = "before release, in a season without catch, or where those fish cannot go"
        draft.left_out(impossible, RECAPTURES, which, "Little: SS3 expects none there either.")
        for (group, year, name), fish in counts.items():
            row = {"cohort": f"group_{group}", "year": year, "fleet": name, "recaptured": fish}
            draft.rows["tag_recaptures"].append(row)

    def add_likelihood(self) -> None:
        draft, lambdas = self.draft, self._lambdas()[self.used].clip(0)
        draft.settings["tags"]["mixing_period"] = self.tags.mixing
        draft.weigh("tag_recaptures", weight := float(lambdas[:, 1].mean() or lambdas.mean()))
        if np.ptp(lambdas):
            draft.approximated(
                f"All recaptures have the weight {weight:g}. SS3's lambdas on tags run from "
                f"{lambdas.min():g} to {lambdas.max():g}.",
                "Some groups, or the fleets' shares of the tags, count for more or less.",
            )
        draft.approximated(
            "Each fishery's recaptures in each year are negative binomial. In SS3 their total is, "
            f"with a multinomial between fleets, and all from period {self.tags.last_period} on "
            "are pooled.",
            "The expected recaptures are the same, but the likelihood differs.",
        )
        if draft.stock.get("moves_by_next_age"):
            draft.approximated(
                "At the year's end tagged fish move by their new age, as the stock does. SS3 moves "
                "them by the old.",
                "Where movement changes with age, the tags are a year ahead of SS3's.",
            )


def add_tags(draft: Draft, carrier: Carrier, fleets: Fleets) -> None:
    tags, control = carrier.files.data.tags, carrier.files.control
    if tags is None:
        return
    if control is None or control.tags is None:
        count = len(tags.releases) + len(tags.recaptures)
        draft.left_out(count, "tags", "whose parameters are in the control file", _NOTHING)
        return
    unknown = ~np.isin(tags.recaptures[:, 0], range(1, len(tags.releases) + 1))
    rows = draft.without(tags.recaptures, unknown, RECAPTURES, "of no known group", _NOTHING)
    own = _Tags(carrier, fleets, tags, control.tags)
    own.choose_groups(rows)
    reporting = own.add_reporting() if own.used.any() else []
    own.add_recaptures(rows, reporting)
    if own.used.any():
        own.add_releases()
        own.add_common("chronic_loss", control.tags.chronic_loss, _share)
        own.add_common("overdispersion", control.tags.overdispersion, _excess)
        own.add_likelihood()
    # What is left is of groups or fleets that have no tags here, or is named above.
    without_effect(*(p for lines in control.tags for p in lines))
