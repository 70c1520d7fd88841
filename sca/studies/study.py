"""The study that users hold, and its folder."""

from __future__ import annotations

import hashlib
import html
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from sca.errors import InputError, suggest
from sca.files import MODEL_FILES, check_destination, new_folder, write_tables
from sca.inputs.model import Model, load
from sca.inputs.model_file import checked, normalise, read_toml
from sca.pages.failures import optional
from sca.stored.migrations import spelt_out
from sca.studies.kinds import TABLES
from sca.studies.results import Manifest, Results
from sca.studies.running.store import MANIFEST, Store, read_versioned, write_versioned
from sca.studies.runs import MISSING, Record
from sca.studies.showing import findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STUDY_FILES = (MANIFEST, "tables", "report.html")
MOST_ROWS_SHOWN = 60


class Study:
    """The result of `sca.sensitivity`, `retro`, `profile`, `jitter`, `selftest` or `reweight`."""

    def __init__(self, results: Results, model: Model | Path | None = None) -> None:
        self._results, self._model = results, model

    @property
    def kind(self) -> str:
        return self._results.manifest.kind

    @property
    def converged(self) -> bool:
        """Whether every run converged and, in reweighting, the weights settled."""
        return self._results.converged and self._results.manifest.details.get("settled", True)

    @property
    def model(self) -> Model:
        """The reweighted model."""
        if self._model is None:
            raise AttributeError("Only a reweighting has a model, kept beside its study.json.")
        if isinstance(self._model, Path):
            self._model = _stored_model(self._model, self._results.manifest.version)
        return self._model

    @cached_property
    def _tables(self) -> dict[str, pd.DataFrame]:
        results = self._results
        parameters = ["name", "sex", "year", "age", "value", "estimate", "lower", "upper"]
        return TABLES[self.kind](results) | {
            "runs": results.runs,
            "timeseries": results.timeseries,
            **({"by_area": results.area_series} if results.areas else {}),
            "parameters": results.stacked("parameters", parameters).astype(
                {"year": "Int64", "age": "Int64"}
            ),
        }

    def table(self, name: str | None = None) -> pd.DataFrame:
        """The study's main table, or another by the name of its file, such as `"runs"`."""
        if name == "runs":
            return self._results.runs.copy()
        name = name or self.kind
        if name not in self._tables:
            raise InputError(f"table '{name}': is not in this study. {suggest(name, self._tables)}")
        return self._tables[name].copy()

    def plot(self, **choices: Any) -> Figure:
        """The study's main figure. A tornado plot takes `quantity` and `sex`."""
        from sca.studies.showing.figures import MAIN

        return MAIN[self.kind](self._results, self._tables, **choices)

    def report(self, path: str | Path) -> None:
        """Write the study's page: one HTML file."""
        from sca.studies.showing.pages import build_page

        build_page(self._results, self._tables).write(path)

    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        results, manifest = self._results, self._results.manifest
        table, caption = findings.headline(results, self._tables)
        heading = f"{findings.TITLES[self.kind]}: {manifest.title}"
        if manifest.simulated:
            heading += " (simulated data)"
        warnings = [f"Warning: {line}" for line in findings.warnings(results, self._tables)]
        return [heading, *warnings, caption], table

    def __repr__(self) -> str:
        lines, table = self._summary()
        text = table.to_string(index=False, na_rep="", max_rows=MOST_ROWS_SHOWN)
        return "\n".join([*lines, text if len(table) else "None."])

    def _repr_html_(self) -> str:
        (heading, *lines), table = self._summary()
        words = "<br>".join([f"<b>{html.escape(heading)}</b>", *map(html.escape, lines)])
        rows = table.to_html(index=False, na_rep="", max_rows=MOST_ROWS_SHOWN)
        return f'<div class="tex2jax_ignore">{words}{rows}</div>'


def open_study(folder: str | Path) -> Study:
    """A stored study, from its folder. Nothing is refitted."""
    folder = Path(folder).parent if Path(folder).name == MANIFEST else Path(folder)
    if (raw := read_versioned(folder / MANIFEST)) is None:
        raise InputError(
            f"{folder}: has no readable {MANIFEST}. Give a study's folder, or run the study's "
            "command again to gather its runs."
        )
    manifest = checked(Manifest, raw, str(folder / MANIFEST))
    store = Store(folder)
    records = [store.get(member.key) or Record(MISSING) for member in manifest.members]
    has_model = manifest.kind == "reweight" and (folder / MODEL_FILES[0]).is_file()
    # Users edit that model, so it is read only when asked for.
    return Study(Results(manifest, records), folder.absolute() if has_model else None)


def _stored_model(folder: Path, version: str) -> Model:
    """Version 0.1 took a name such as `selectivity[1]` as both a year and an age."""
    if not version.startswith("0.1."):
        return load(folder)
    written = normalise(read_toml(folder / "model.toml"))
    stated = {table: written.get(table, {}) for table in ("priors", "fixed")}
    parameters = load(folder, settings={"priors": {}, "fixed": {}}).priors()
    return load(folder, settings=spelt_out(stated, parameters))


def _model_digest(folder: Path) -> str:
    paths = [folder / "model.toml", *sorted((folder / "data").rglob("*"))]
    return hashlib.sha256(b"".join(p.read_bytes() for p in paths if p.is_file())).hexdigest()


def check_folder(folder: Path, kind: str, overwrite: bool) -> None:
    """A study may go on in its own folder, but replaces nothing else unasked."""
    earlier = read_versioned(folder / MANIFEST) or {}
    check_destination(folder, STUDY_FILES, overwrite or earlier.get("kind") == kind)
    if kind == "reweight":
        untouched = earlier.get("details", {}).get("model_digest") == _model_digest(folder)
        check_destination(folder, MODEL_FILES, overwrite or untouched)


def write_study(study: Study, folder: Path) -> None:
    manifest = study._results.manifest.model_dump()
    with new_folder(folder, STUDY_FILES + (MODEL_FILES if study._model else ()), True) as draft:
        if study._model:
            study.model.save(draft)
            manifest["details"]["model_digest"] = _model_digest(draft)
        write_versioned(draft / MANIFEST, manifest)
        write_tables(study._tables, draft)
        with optional("report.html"):
            study.report(draft / "report.html")
