"""Finding SAM's configuration and data, and reading one against the other."""

from dataclasses import dataclass
from pathlib import Path

from sca import limits
from sca.errors import InputError
from sca.importers import lowestoft
from sca.importers.lowestoft.files import Folder
from sca.importers.sam import refusals
from sca.importers.sam.config_file import NO_KEY, Config
from sca.importers.stream import files_in


@dataclass(frozen=True)
class Assessment:
    """Fleet 0 is the catch, and the surveys follow in the order of their file."""

    title: str
    config: Config
    data: Folder
    ages: range

    @property
    def fleet_count(self) -> int:
        return 1 + len(self.data.surveys)

    @property
    def fleets_in_words(self) -> str:
        return (
            f"one for the catch and one for each of the {len(self.data.surveys)} survey(s) "
            "that were found. Tag returns and further catch fleets cannot be imported"
        )

    def keys(self, name: str, fleet: int) -> dict[int, int]:
        """A fleet's row of a key matrix, by age. In keyCorObs, by the younger age of each pair."""
        if name in ("keyQpow", "predVarObsLink") and not self.config.words(name):
            return dict.fromkeys(self.ages, NO_KEY)
        ages = self.ages[:-1] if name == "keyCorObs" else self.ages
        return self.config.keys(name, self.fleet_count, self.fleets_in_words, ages)[fleet]

    def code(self, name: str, fleet: int) -> int:
        return self.config.integers(name, self.fleet_count, self.fleets_in_words, True)[fleet]

    def has_plus_group(self, fleet: int) -> bool:
        """Older files have one value, for the catch. Their surveys never pool older ages."""
        name = "maxAgePlusGroup"
        given = self.config.words(name)
        if not given or (fleet > 0 and len(given) == 1):
            return fleet == 0
        flag = self.config.integer(name) if len(given) == 1 else self.code(name, fleet)
        if flag not in (0, 1):
            raise self.config.error(name, f"has {given[fleet]}. Write 1 for a plus group, or 0.")
        return flag == 1


def read(path: Path, control: Path | None = None) -> Assessment:
    """All the files lie together, or in the folders conf and data of stockassessment.org."""
    files, top = files_in(path), path if path.is_dir() else path.parent
    if control is None and path.suffix.lower() == ".cfg" and not path.is_dir():
        control = path
    if top.resolve().name in ("conf", "data") and (top / ".." / "conf").is_dir():
        top = top.resolve().parent
    control = control or files.get("model.cfg") or top / "conf" / "model.cfg"
    if control == top / "conf" / "model.cfg" and not control.exists():
        raise InputError(
            f'{top}: there is no model.cfg. Write it in R with saveConf(fit$conf, "model.cfg"), '
            "name it with --control, or import the data alone with `sca import lowestoft`."
        )
    config = Config(control)
    refusals.check(config)
    ages = _ages(config)
    if "cn.dat" not in files and (top / "data").is_dir() and "cn.dat" in files_in(top / "data"):
        path = top / "data"
    data = lowestoft.read(path, as_sam=True)
    return Assessment(top.resolve().name or "Stock assessment", config, data, ages)


def _ages(config: Config) -> range:
    first, last = config.integer("minAge"), config.integer("maxAge")
    if first < 0:
        raise config.error("minAge", f"is {first}. Give an age of 0 or more.")
    if not first < last < first + limits.MAX_AGES:
        raise config.error(
            "maxAge", f"is {last}. Give an age from {first + 1} to {first + limits.MAX_AGES - 1}."
        )
    return range(first, last + 1)
