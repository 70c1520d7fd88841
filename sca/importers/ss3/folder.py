"""Finding an SS3 model's files, and reading them together."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sca.errors import InputError
from sca.importers.draft import Difference
from sca.importers.ss3 import par_file
from sca.importers.ss3.control import Control
from sca.importers.ss3.control_file import read_control
from sca.importers.ss3.data_file import DataFile, read_data
from sca.importers.ss3.forecast_file import Forecast, read_forecast
from sca.importers.ss3.reader import Reader
from sca.importers.ss3.starter import Starter, read_starter
from sca.importers.stream import Stream, base_name, files_in

# By fleet code, season, growth pattern and birth season: year, sex, age. NaN where none is given.
Weights = dict[tuple[int, int, int, int], np.ndarray]


class Files(NamedTuple):
    data: DataFile
    control: Control | None
    weights: Weights
    starter: Starter
    forecast: Forecast | None
    par: Path | None  # if its values are used
    notes: list[Difference]  # on the files as wholes

    @property
    def last_fitted(self) -> int:
        return _last_fitted(self.data, self.starter)

    def adjustment(self, factor: int, fleet: int, otherwise: float) -> float:
        """One of the control file's variance adjustments."""
        given = self.control.adjustments if self.control else {}
        return given.get((factor, fleet), otherwise)

    def weight(self, component: int, fleet: int = 0, method: int = 0) -> float:
        """One of its lambdas."""
        return self.control.lambdas.get((component, fleet, method), 1) if self.control else 1


def _last_fitted(data: DataFile, starter: Starter) -> int:
    return data.years[-1] + min(starter.retrospective, 0)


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
    s, n = Reader(path), len(data.fleets)
    if s.on_line() == 1 and s.left > 1 and s.lines[2 % len(s.lines)] != s.lines[1]:
        s.inert("the number of rows")  # early versions start with it
    oldest = s.whole("the oldest age", 1, 1000)
    codes = {0: ("the year", -9998, 9999), 2: ("the sex", 1, 2), 5: ("the fleet", -2, max(n, 99))}
    rows = s.rows_to_end("weights (year, season, sex, pattern, birth, fleet)", 7 + oldest, codes)
    years, shape = np.array(data.years), (len(data.years), data.n_sexes, len(data.ages))
    weights: Weights = {}
    for row in rows[rows[:, 2] <= data.n_sexes]:
        # A negative year holds from then on, and a negative season for the later fleets too.
        when = years >= -row[0] if row[0] < 0 else years == row[0]
        for fleet in range(int(row[5]), (n if row[1] < 0 else min(int(row[5]), n)) + 1):
            key = fleet, abs(int(row[1])), int(row[3]), int(row[4])
            if key not in weights:
                weights[key] = np.full(shape, np.nan)
            weights[key][when, int(row[2]) - 1] = row[6:][np.minimum(data.ages, oldest)]
    weights = {key: own for key, own in weights.items() if not np.isnan(own).all()}
    spawning = data.season_of(data.spawning_month)
    for code, season, what in ((0, 1, "start-of-year weights"), (-2, spawning, "fecundity")):
        given = [own for key, own in weights.items() if key[:2] == (code, season)]
        if all(np.isnan(own[:, 0]).all() for own in given):
            raise s.error(f"expected rows of {what} (fleet {code}) in the model's years. Add them.")
    return weights


def _unread(error: InputError, path: Path, effect: str) -> Difference:
    reason = str(error).replace(str(path), path.name)
    return Difference("not carried over", f"All of {path.name}. {reason}", effect)


def _forecast(files: dict[str, Path], data: DataFile, notes: list[Difference]) -> Forecast | None:
    """The model does not depend on it, so a faulty one is only listed."""
    if "forecast.ss" not in files:
        return None
    try:
        return read_forecast(files["forecast.ss"], data)
    except InputError as error:
        effect = "There is no scenarios.toml, and the reference points are the default ones."
        notes.append(_unread(error, files["forecast.ss"], effect))
        return None


def _par(
    files: dict[str, Path], data: DataFile, control: Control, run: Starter, notes: list[Difference]
) -> Path | None:
    """One that is left from another model is only listed, unless SS3 would start from it."""
    effect = "The control file's initial values serve, and there is no parameters.csv."
    if not (found := [files[name] for name in par_file.NAMES if name in files]):
        if run.from_par:
            what = "The starter file asks for the values of the .par file, but there is none."
            notes.append(Difference("assumed", what, effect))
        return None
    path = found[0]
    if len(found) > 1:
        what = "Both ss3.par and ss.par are present. The first is taken to be the newer."
        notes.append(Difference("assumed", what, "If it is not, remove it and import again."))
    try:
        par_file.apply_par(path, data, control)
    except InputError as error:
        if run.from_par:
            raise
        notes.append(_unread(error, path, effect))
        return None
    return path


def _hold_late_phases(
    control: Control, run: Starter, forecast: Forecast | None, notes: list[Difference]
) -> None:
    """Give a negative phase to whatever SS3 never comes to estimate."""
    r = control.recruitment
    if forecast and forecast.basis < 0:  # the late deviations belong to the forecast
        r.late.years = range(0)
    if run.last_phase <= 0:
        what = f"The last phase, {run.last_phase:g}, under which SS3 estimates nothing."
        effect = "Every parameter with a positive phase is estimated."
        notes.append(Difference("not carried over", what, effect))
        return
    deviations = [p.deviations for p in control.parameters if p.deviations]
    phased: list[Any] = [*control.lines, *deviations, *control.surfaces, r.early, r.main, r.late]
    for own in phased:
        if own.phase > run.last_phase:
            own.phase = -1


def read(path: Path, control_path: Path | None) -> Files:
    files = files_in(path)
    is_starter = path.is_file() and path.name.lower().startswith("starter")
    starter = path if is_starter else files.get("starter.ss")
    data_path = None if is_starter or path.is_dir() else path
    controls, run = _guess(files, "control", "ctl"), Starter()
    if starter:
        s = Reader(starter)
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
    control = read_control(control_path, data, _last_fitted(data, run)) if control_path else None
    uses_weights = "wtatage.ss" in files
    if control:
        uses_weights = control.uses_weight_file or control.maturity_option == 5
    if uses_weights and "wtatage.ss" not in files:
        raise InputError(f"{control_path}: uses wtatage.ss. Put it beside {data_path.name}.")
    weights = _weights(files["wtatage.ss"], data) if uses_weights else {}
    notes: list[Difference] = []
    forecast = _forecast(files, data, notes)
    par = _par(files, data, control, run, notes) if control else None
    if control:
        _hold_late_phases(control, run, forecast, notes)
    return Files(data, control, weights, run, forecast, par, notes)
