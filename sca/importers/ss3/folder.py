"""Finding an SS3 model's files, and reading its starter and weight-at-age files."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from sca.errors import InputError
from sca.importers.ss3.control import Control
from sca.importers.ss3.control_file import read_control
from sca.importers.ss3.data_file import DataFile, read_data
from sca.importers.ss3.starter import Starter, read_starter
from sca.importers.stream import Stream, base_name, files_in

Weights = dict[int, np.ndarray]  # by fleet code: year, sex, age; NaN where none is given


class Files(NamedTuple):
    data: DataFile
    control: Control | None
    weights: Weights
    starter: Starter

    def adjustment(self, factor: int, fleet: int, otherwise: float) -> float:
        """One of the control file's variance adjustments."""
        given = self.control.adjustments if self.control else {}
        return given.get((factor, fleet), otherwise)

    def weight(self, component: int, fleet: int) -> float:
        """One of its lambdas."""
        return self.control.lambdas.get((component, fleet), 1) if self.control else 1


def _named(s: Stream, what: str, files: dict[str, Path], given: Path | None) -> Path:
    """The file that the starter file names, unless the user has given another."""
    written = s.word(f"the name of the {what}")
    if given is None and base_name(written) not in files:
        raise s.error(f"expected the {what} {written[:80]!r} beside this file. Put it there.")
    return given or files[base_name(written)]


def _guess(files: dict[str, Path], *marks: str) -> list[Path]:
    inputs = [name for name in files if name.endswith((".ss", ".dat", ".ctl", ".txt"))]
    return [files[name] for name in inputs if any(mark in name for mark in marks)]


def _weights(path: Path, data: DataFile) -> Weights:
    s, n = Stream(path), len(data.fleets)
    if s.on_line() == 1 and s.left > 1 and s.lines[2 % len(s.lines)] != s.lines[1]:
        s.number("the number of rows")  # early versions start with it
    oldest = s.whole("the oldest age", 1, 1000)
    codes = {0: ("the year", -9998, 9999), 2: ("the sex", 1, 2), 5: ("the fleet", -2, max(n, 99))}
    rows = s.rows_to_end("weights (year, season, sex, pattern, birth, fleet)", 7 + oldest, codes)
    rows = rows[(rows[:, 3] == 1) & (rows[:, 2] <= data.n_sexes)]
    # The stock's weights are of the first season, fecundity of the spawning one, and the fleets'
    # of the one at mid-year.
    seasons = {0: 1, -2: int(data.season_of(data.spawning_month))}
    middle = int(data.season_of(7))
    years, shape = np.array(data.years), (len(data.years), data.n_sexes, len(data.ages))
    weights: Weights = {}
    for row in rows:
        # A negative year holds from then on, and a negative season for the later fleets too.
        when = years >= -row[0] if row[0] < 0 else years == row[0]
        for fleet in range(int(row[5]), (n if row[1] < 0 else min(int(row[5]), n)) + 1):
            if abs(row[1]) != seasons.get(fleet, middle):
                continue
            if fleet not in weights:
                weights[fleet] = np.full(shape, np.nan)
            weights[fleet][when, int(row[2]) - 1] = row[6:][np.minimum(data.ages, oldest)]
    for code, what in ((0, "start-of-year weights"), (-2, "fecundity")):
        if code not in weights or np.isnan(weights[code][:, 0]).all():
            raise s.error(f"expected rows of {what} (fleet {code}) in the model's years. Add them.")
    return weights


def read(path: Path, control_path: Path | None) -> Files:
    files = files_in(path)
    is_starter = path.is_file() and path.name.lower().startswith("starter")
    starter = path if is_starter else files.get("starter.ss")
    data_path = None if is_starter or path.is_dir() else path
    controls, run = _guess(files, "control", "ctl"), Starter()
    if starter:
        s = Stream(starter)
        data_path = _named(s, "data file", files, data_path)
        control_path = _named(s, "control file", files, control_path)
        run = read_starter(s)
    if data_path is None:
        found = [p for p in _guess(files, "dat") if p not in controls]
        if len(found) != 1:
            raise InputError(f"{path}: has no starter.ss. Give the path of the data file.")
        data_path = found[0]
    controls = [p for p in controls if p != data_path]
    if control_path is None and len(controls) > 1:
        raise InputError(f"{path}: several files may be the control file. Name it with --control.")
    control_path = control_path or next(iter(controls), None)

    data = read_data(data_path)
    control = read_control(control_path, data) if control_path else None
    uses_weights = "wtatage.ss" in files
    if control:
        uses_weights = control.uses_weight_file or control.maturity_option == 5
    if uses_weights and "wtatage.ss" not in files:
        raise InputError(f"{control_path}: uses wtatage.ss. Put it beside {data_path.name}.")
    weights = _weights(files["wtatage.ss"], data) if uses_weights else {}
    return Files(data, control, weights, run)
