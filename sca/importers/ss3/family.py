"""The parameters of M or of growth, which may be copies of one another or offsets."""

from sca.importers.ss3 import priors
from sca.importers.ss3.carrying import Carrier
from sca.importers.ss3.control import Control
from sca.importers.ss3.divisions import Fish
from sca.importers.ss3.parameters import Parameter
from sca.inputs.parameters.parameter import Key

_DIRECT, _CHAINED = 1, 3  # offset approaches

Cell = tuple[int, int]  # a row and a position in it


class Family:
    """Parameters by row and position, each of which is a value, a copy or an offset.

    There is a row for each sex of each growth pattern, as in `Control.sexes`.
    """

    def __init__(
        self, control: Control, rows: list[list[Parameter]], chained: range, unset: set[Parameter]
    ) -> None:
        """`chained` may be offsets from the one before. `unset` ones copy the first row's."""
        self.rows, self.n_sexes = rows, len(control.patterns[0].sexes)
        self.bases: dict[Cell, Cell] = {}
        self.copies: set[Cell] = set()
        for s, row in enumerate(rows):
            for i, p in enumerate(row):
                if control.offsets == _CHAINED and i in chained:
                    self.bases[s, i] = s, i - 1
                elif s and (control.offsets != _DIRECT or p in unset):
                    self.bases[s, i] = 0, i
                elif s % self.n_sexes and p.initial == 0 and not p.estimated:
                    self.bases[s, i] = s - 1, i  # the females of its own pattern
        if control.offsets == _DIRECT:
            self.copies = set(self.bases)

    def row(self, fish: Fish, sex: int) -> int:
        return (fish.number - 1) * self.n_sexes + sex

    def value(self, s: int, i: int) -> float:
        if (s, i) not in self.bases:
            return self.rows[s][i].value
        offset = 0.0 if (s, i) in self.copies else self.rows[s][i].value
        return self.value(*self.bases[s, i]) * priors.exp(offset)

    def constant(self, s: int, i: int) -> bool:
        own = (s, i) in self.copies or self.rows[s][i].constant
        return own and ((s, i) not in self.bases or self.constant(*self.bases[s, i]))

    def carry(self, carrier: Carrier, keys: list[tuple[int, list[Key]]], changing: range) -> None:
        """`keys` are of the rows that have fish. One that settles at several times repeats."""
        first: dict[Cell, Key] = {}
        for s, named in keys:
            for i, (key, p) in enumerate(zip(named, self.rows[s], strict=True)):
                p.settled = True
                if self.constant(s, i):
                    carrier.fix(key, self.value(s, i))
                elif (s, i) in first:
                    carrier.tie(key, first[s, i])
                elif (s, i) not in self.bases:
                    carrier.carry(key, p, changes=i in changing)
                elif (base := first.get(self.bases[s, i])) is None:  # its pattern has no recruits
                    carrier.fix(key, self.value(s, i))
                    carrier.held.append(p)
                elif (s, i) in self.copies or (p.constant and p.value == 0):
                    carrier.tie(key, base)
                else:
                    carrier.offset(key, base, p, changes=i in changing)
                first.setdefault((s, i), key)
