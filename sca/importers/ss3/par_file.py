"""SS3's .par file, whose values are handed to the control file's parameters."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from sca.errors import InputError
from sca.importers.ss3.control import ALWAYS_HYBRID, Control
from sca.importers.ss3.data_file import DataFile
from sca.importers.stream import as_number, read_lines

NAMES = ("ss3.par", "ss.par")
_HEADING = re.compile(r"#\s*(\w+)\s*(?:\[\s*(\d+)\s*\])?\s*:\s*")
_OLD_NAMES = {"SR_parm": "SRparm", "recdev1": "recdev", "recdev2": "recdev"}

Par = dict[str, list[list[float]]]  # the values under each heading, by its name


def read_par(path: Path) -> Par:
    par: Par = defaultdict(list)
    values: list[float] | None = None
    for number, line in enumerate(read_lines(path), 1):
        place = f"{path}, line {number}"
        if heading := _HEADING.fullmatch(line.strip()):
            values, own = [], par[_OLD_NAMES.get(heading[1], heading[1])]
            own.append(values)
            if int(heading[2] or 1) != len(own):
                raise InputError(
                    f"{place}: expected {heading[1]}[{len(own)}], but found {line.strip()[:40]!r}. "
                    "Look for a missing or repeated parameter."
                )
        for word in line.partition("#")[0].split():
            if values is None or (value := as_number(word)) is None:
                what = "a heading such as '# MGparm[1]:'" if values is None else "a number"
                raise InputError(f"{place}: expected {what}, but found {word[:30]!r}. Correct it.")
            values.append(value)
    if "checksum999" in par and par["checksum999"] != [[999]]:
        raise InputError(f"{path}: expected 999 as its last value. It is cut short or damaged.")
    return dict(par)


def _f_cells(data: DataFile, control: Control) -> list[tuple[int, int, int]]:
    """The fleet, year and season of each F parameter. There is one wherever there is a catch."""
    catch: dict[tuple[int, int, int], float] = defaultdict(float)
    rows = data.seasonal_catch(data.catch[np.isin(data.catch[:, 0], data.years)])
    for year, season, f, amount, _ in rows.tolist():
        catch[int(f), int(year), int(season)] += amount
    fleets = [f for f, (_, at) in control.fishing.as_parameters.items() if at < ALWAYS_HYBRID]
    return [cell for cell in sorted(catch) if cell[0] in fleets and catch[cell] > 0]


def _check(path: Path, par: Par, data: DataFile, control: Control) -> None:
    """That it is of this model. Vectors may run on into the forecast."""

    def expect(name: str, found: int, count: int, or_more: bool = False) -> None:
        if found < count or (found > count and not or_more):
            raise InputError(
                f"{path}: expected {count} value(s) of {name} for this control file, but found "
                f"{found}. It is of another model, or is cut short. Run SS3 again."
            )

    def count(name: str) -> int:
        return sum(map(len, par.get(name, [])))

    for name, lines in control.sections.items():
        expect(name, count(name), len(lines))
    expect("F_rate", count("F_rate"), len(_f_cells(data, control)))
    r = control.recruitment
    if r.method:
        expect("recdev_early", count("recdev_early"), len(r.early.years))
        expect("recdev1 or recdev2", count("recdev"), len(r.main.years))
    if "Fcast_recruitments" in par:
        expect("Fcast_recruitments", count("Fcast_recruitments"), len(r.late.years), or_more=True)
    sizes = [len(p.deviations.years) for p in control.parameters if p.deviations]
    sizes += [len(own.years) * len(own.bins) for own in control.surfaces]
    vectors = par.get("parm_dev", []) if sizes else []
    expect("parm_dev", len(vectors), len(sizes))
    for k, (vector, size) in enumerate(zip(vectors, sizes, strict=True), 1):
        expect(f"parm_dev[{k}]", len(vector), size, or_more=True)


def apply_par(path: Path, data: DataFile, control: Control) -> None:
    """Either every parameter gets its value, or none does."""
    par = read_par(path)
    _check(path, par, data, control)
    flat = {name: [value for own in vectors for value in own] for name, vectors in par.items()}
    for name, lines in control.sections.items():
        for line, value in zip(lines, flat.get(name, []), strict=True):
            line.in_par = value
    r = control.recruitment
    for own, name in (
        (r.early, "recdev_early"),
        (r.main, "recdev"),
        (r.late, "Fcast_recruitments"),
    ):
        own.in_par = flat.get(name, [0.0] * len(own.years))[: len(own.years)]
    control.fishing.in_par = dict(zip(_f_cells(data, control), flat.get("F_rate", []), strict=True))
    vectors = iter(par.get("parm_dev", []))
    for p in control.parameters:
        if p.deviations:
            p.deviations.in_par = next(vectors)[: len(p.deviations.years)]
    for surface in control.surfaces:
        shape = len(surface.years), len(surface.bins)
        surface.in_par = np.reshape(next(vectors)[: shape[0] * shape[1]], shape)
