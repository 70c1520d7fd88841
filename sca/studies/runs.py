"""One member of a study: what to fit, the key of its content, and the record that it leaves."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any, Literal, Protocol

import numpy as np
import pandas as pd

import sca
from sca.errors import InputError
from sca.inference.options import Options
from sca.inputs.model import Model

BASELINE = "baseline"

CONVERGED = "converged"
NOT_CONVERGED = "not converged"
FAILED = "failed"
TIMED_OUT = "timed out"
MISSING = "missing"


def source_digest(package: Path) -> str:
    """Changes with any edit to the code, but not with its place or its line endings."""
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("[!.]*.py")):
        digest.update(name.encode() + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


SOURCE = source_digest(Path(sca.__file__).parent)
# Those whose version can change a fit's numbers, or whether it counts as converged.
LIBRARIES = {
    name: metadata.version(name) for name in ("arviz", "jax", "jaxlib", "numpy", "numpyro", "scipy")
}


@dataclass(frozen=True, eq=False)
class Run:
    name: str
    model: Model
    options: Options
    labels: Mapping[str, Any] = field(default_factory=dict)  # for the study's tables alone
    replicate: int = 0  # with the seed, it decides a jittered start or simulated data
    jitter: float = 0.0  # the SD of the start's offset
    truth: tuple[float, ...] = ()  # if given, the data are first drawn from these parameters
    new_effects: bool = False  # and before them, new random effects
    extra: str = ""  # a further table to record: "hindcast", "residuals" or "status"
    baseline_sds: Mapping[str, float] = field(default_factory=dict)  # see `objective`
    version: str = sca.__version__
    source: str = SOURCE

    @property
    def device(self) -> str:
        return self.options.device

    @cached_property
    def key(self) -> str:
        """A digest of all that decides the result. Names, titles, paths and cores do not.

        Nor does anything that is empty or at its default, so options that a model does not use
        are no part of its key.
        """
        settings = self.model.settings.model_dump(
            exclude={"title", "note", "simulated", "data"}, exclude_defaults=True
        )
        settings["weights"] = sorted(self.model.settings.weights.items())
        how = self.options.for_model(self.model.settings)
        options = how.model_dump(exclude={"cores"}, exclude_defaults=True)
        if how.method != "nuts":
            used = {"method", "default_priors"}
            if self.replicate:
                used.add("seed")
            options = {name: value for name, value in options.items() if name in used}
        own = ("replicate", "jitter", "truth", "new_effects", "extra", "baseline_sds")
        content = {
            "settings": settings,
            "tables": {
                name: to_columns(table.dropna(axis="columns", how="all"))
                for name, table in sorted(self.model.spec.tables.items())
                if len(table)
            },
            "options": options,
            "libraries": LIBRARIES,
            **{
                name: value
                for name in (*own, "version", "source")
                if (value := getattr(self, name))
            },
        }
        return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:24]


@dataclass(frozen=True)
class Record:
    """How a run ended, in the types of JSON: fresh and stored records give the same tables."""

    status: str
    message: str = ""
    seconds: float | None = None
    time_limit: float | None = None  # the one that it passed
    diagnostics: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, dict[str, list]] = field(default_factory=dict)

    @property
    def finished(self) -> bool:
        return self.status in (CONVERGED, NOT_CONVERGED)

    def table(self, name: str) -> pd.DataFrame:
        return from_columns(self.tables[name])


class OtherRun(Protocol):
    """Work for the runner that is not one fit."""

    @property
    def name(self) -> str: ...

    @property
    def key(self) -> str: ...

    @property
    def device(self) -> str: ...

    def carry_out(self) -> Record: ...


Task = Run | OtherRun
KeepFit = bool | Literal["slim"]
# A record, and the bytes of the run's fit.nc if they were asked for.
Outcome = tuple[Record, bytes | None]


def check_source(version: str, source: str) -> None:
    """On a worker, that it has the code with which the run was planned."""
    if (version, source) != (sca.__version__, SOURCE):
        raise InputError(
            f"The worker has sca {sca.__version__} (source {SOURCE}), and the study {version} "
            f"(source {source}). Install one version on both, then run again with --retry."
        )


def to_columns(table: pd.DataFrame) -> dict[str, list]:
    """A list for each column, with None for what is missing or infinite."""
    known = table.notna() & ~table.isin([np.inf, -np.inf])
    return table.astype(object).where(known, None).to_dict("list")


def from_columns(columns: Mapping[str, list]) -> pd.DataFrame:
    table = pd.DataFrame(columns)
    return table.astype({name: float for name in table if table[name].isna().all()})
