"""A checked model: its settings, its tables and the parameters that follow from them."""

import html
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from sca.errors import InputError, Problems
from sca.files import MODEL_FILES, new_folder, write_csv
from sca.inputs.building import specify
from sca.inputs.checks import coverage, divisions
from sca.inputs.model_file import as_written, normalise, read_toml
from sca.inputs.opening import open_data
from sca.inputs.parameters.computed import start_values
from sca.inputs.parameters.parameter import Parameter, key_table
from sca.inputs.places.changing import with_changes_to_parts
from sca.inputs.places.messages import in_the_users_names
from sca.inputs.sample_bins import refuse_finer_bins
from sca.inputs.settings import Settings
from sca.inputs.sources import Source
from sca.inputs.specification import Specification
from sca.inputs.tables.spreads import refuse_new_meaning

Data = str | Path | Mapping[str, pd.DataFrame | str | Path]


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """An assessment model with its data. Make one with `sca.load`; it never changes."""

    spec: Specification  # for the package itself and its extensions
    notices: tuple[str, ...]
    unread: tuple[str, ...] = ()  # the sheets or files among its data that were not read
    _from_cv: frozenset[Source] = frozenset()  # the sources whose SDs were made from CVs

    @property
    def settings(self) -> Settings:
        return self.spec.settings

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Copies of the tables, as the model understood them."""
        return {name: table.copy() for name, table in self.spec.tables.items()}

    def with_settings(self, changes: Mapping[str, Any]) -> "Model":
        """A new model with dotted keys changed, such as `{"stock.natural_mortality": 0.3}`.

        A value of None removes its key.
        """
        if "data" in changes:
            raise InputError("key 'data': the tables are already read. Use with_data instead.")
        model = load(as_written(self.settings), self.spec.tables, changes)
        refuse_unpooling(self.settings, model.settings)
        refuse_new_meaning(self.settings, model.settings, self._from_cv)
        return replace(model, _from_cv=self._from_cv)

    def with_data(self, **tables: pd.DataFrame | str | Path | None) -> "Model":
        """A new model with some tables replaced, or removed where given as None."""
        merged = {**self.spec.tables, **tables}
        model = load(as_written(self.settings), {k: v for k, v in merged.items() if v is not None})
        kept = {source for source in self._from_cv if source.term not in tables}
        return replace(model, _from_cv=model._from_cv | kept)

    def priors(self) -> pd.DataFrame:
        """Each parameter with its starting value, its prior, and where that came from."""
        estimated = {
            source.source: dispersion.name
            for dispersion in self.spec.dispersions
            for source in dispersion.sources
            if source.term == "walk"
        }
        effects = {c.key.name: field.name for field in self.spec.fields for c in field.columns}
        described = [
            _describe(p, estimated.get(p.key.name), effects.get(p.key.name, p.process))
            for p in self.spec.parameters
        ]
        return key_table(self.spec.keys).assign(
            start=start_values(self.spec.parameters),
            prior=[prior for prior, _ in described],
            origin=[origin for _, origin in described],
        )

    def summary(self) -> dict[str, Any]:
        """The model's size, years of data and total catch, as `sca check --json` prints them."""
        settings, stock = self.settings, self.settings.stock
        catch = self.spec.tables["catch"].groupby("fleet")["catch"].sum()
        return {
            "title": settings.title,
            "note": settings.note,
            "simulated": settings.is_simulated,
            "first_year": stock.years.first,
            "last_year": stock.years.last,
            "n_ages": len(stock.ages.values),
            "n_lengths": stock.lengths.count if stock.lengths else 0,
            "n_sexes": len(stock.sexes),
            "n_fisheries": len(settings.fisheries),
            "n_surveys": len(settings.surveys),
            "n_parameters": sum(not p.fixed for p in self.spec.parameters),
            "total_catch": {name: float(catch[name]) for name in settings.fisheries},
            "total_discards": {name: float(catch.get(name, 0)) for name in settings.discards},
            "catch_unit": {
                name: settings.fleet_unit(name)
                for name in (*settings.fisheries, *settings.discards)
            },
            "unknown_catch": coverage.unknown_catches(settings, self.spec.tables),
            "data_years": coverage.data_years(settings, self.spec.tables),
            "unread": list(self.unread),
            "notices": list(self.notices),
            **divisions.summary(settings),
        }

    def save(self, folder: str | Path, *, overwrite: bool = False) -> Path:
        """Write `model.toml` and `data/` into a folder, and return the model file's path."""
        with new_folder(folder, MODEL_FILES, overwrite) as draft:
            text = tomli_w.dumps(as_written(self.settings) | {"data": "data"})
            (draft / "model.toml").write_text(text, encoding="utf-8")
            for name, table in self.spec.tables.items():
                if len(table):
                    write_csv(table, draft / "data" / f"{name}.csv")
        return Path(folder) / "model.toml"

    def __str__(self) -> str:
        settings, stock = self.settings, self.settings.stock
        size = [f"{stock.years.first}-{stock.years.last}"]
        size.append(f"ages {stock.ages.first}-{stock.ages.last}{'+' if stock.plus_group else ''}")
        if stock.lengths:
            size.append(f"{stock.lengths.count} length bins")
        if len(stock.sexes) > 1:
            size.append("two sexes")
        size.append(f"{sum(not p.fixed for p in self.spec.parameters)} parameters")
        lines = [
            settings.heading,
            settings.note,
            ", ".join(size),
            *divisions.lines(settings),
            f"Fisheries: {', '.join(settings.fisheries)}",
            f"Discards: {', '.join(settings.discards)}" if settings.discards else "",
            f"Surveys: {', '.join(settings.surveys) or 'none'}",
        ]
        return "\n".join(filter(None, lines))

    __repr__ = __str__

    def _repr_html_(self) -> str:
        title, *lines = map(html.escape, str(self).splitlines())
        return f'<div class="tex2jax_ignore"><b>{title}</b><br>{"<br>".join(lines)}</div>'


def _describe(parameter: Parameter, estimated_sd: str | None, effect: str) -> tuple[str, str]:
    if parameter.rule:
        sources = dict.fromkeys(key.name for key in parameter.rule.inputs)
        return f"computed from {', '.join(sources)}", "model file"
    if parameter.fixed:
        return f"fixed at {parameter.start:g}", "model file"
    if parameter.prior is None or parameter.governed:
        density = "lognormal about the recruitment curve"
        if parameter.key.name.endswith("recruitment_deviation"):
            density = "normal, with the SD of [recruitment]"
        if effect and effect != "first year":
            density = f"random effect({effect})"
        if parameter.walk_sd:
            sd = f" from {estimated_sd}" if estimated_sd else f"={parameter.walk_sd:g}"
            density = f"random walk(sd{sd})"
        return f"{density} x {parameter.prior}" if parameter.prior else density, "model file"
    if parameter.above:
        return f"{parameter.above} + {parameter.prior}", "default"
    return str(parameter.prior), "model file" if parameter.stated else "default"


def refuse_unpooling(old: Settings, new: Settings) -> None:
    """Samples already pooled into a last age or into bins cannot be taken apart again."""
    refuse_finer_bins(old, new)
    older = any(new.last_age(f) > old.last_age(f) for f in new.fleets if f in old.fleets)
    before, after = old.stock.lengths, new.stock.lengths
    if older or (before and after and not set(after.edges) <= set(before.edges)):
        raise InputError(
            "key 'stock': this model's samples are already pooled into its ages and bins, and "
            "cannot be split. Load the files again: sca.load(path, settings={...})."
        )


def load(
    model: str | Path | Mapping[str, Any] | Model,
    data: Data | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Model:
    """Read and check a model, raising `InputError` with every problem at once.

    `model` is a TOML file, a folder holding `model.toml`, or a dictionary of the same keys.
    `data` replaces its tables: a folder, a workbook, or DataFrames by table name.
    `settings` changes dotted keys before anything is checked.
    """
    problems = Problems()
    if isinstance(model, Model):
        if data is None:
            return model.with_settings(settings) if settings else model
        model = as_written(model.settings)
    if isinstance(model, Mapping):
        file, home, raw = "model", Path(), dict(model)
        if isinstance(raw.get("data"), Mapping):
            given = raw.pop("data")
            data = given if data is None else data
    elif isinstance(model, str | Path):
        path = Path(model) / "model.toml" if Path(model).is_dir() else Path(model)
        file, home, raw = str(path), path.parent, read_toml(path, problems)
    else:
        raise InputError(f"model: is a {type(model).__name__}. Give a path or a dictionary.")
    raw = written = with_changes_to_parts(normalise(raw), settings or {})
    if data is None:
        data = home / str(raw.get("data", "data"))
    raw, book = open_data(raw, Path(data) if isinstance(data, str) else data, file, problems)
    with in_the_users_names(written, raw):
        spec = specify(raw, book, file, problems)
    if book.unread:
        problems.notices.append(coverage.unread_notice(spec.settings, spec.tables, book.unread))
    problems.notices += divisions.idle_changes(spec.settings, settings or {})
    return Model(spec, tuple(problems.notices), book.unread, frozenset(book.from_cv))
