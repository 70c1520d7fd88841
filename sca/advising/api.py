"""`sca.advise` and what it returns."""

import html
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from sca.advising import folders, own_text, tables
from sca.advising.assessment import Assessment, Running
from sca.advising.document import summary
from sca.advising.findings import Findings
from sca.advising.ledger import key_of
from sca.advising.plan import Plan, read_plan
from sca.errors import ConvergenceWarning, InputError, suggest
from sca.files import write_tables
from sca.inference.options import Method
from sca.inputs.checks.coverage import unread_notice
from sca.pages.text import listed, printable


class Advice:
    """The result of `sca.advise`. `ran` lists each stock's steps that had to be run this time."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self.year = findings.plan.year
        self.ran = {own.stock.name: own.ran for own in findings.assessments}

    @property
    def converged(self) -> bool:
        """Whether every stock's fit converged."""
        return all(own.converged for own in self._findings.assessments)

    def table(self, name: str = "advice") -> pd.DataFrame:
        """`"advice"`, `"catch_options"`, `"past_advice"` or `"history"`.

        If a stock has areas, there is `"catch_options_by_area"` too.
        """
        found = self._findings.tables
        if name not in found:
            raise InputError(f"table '{name}': is not in the advice. {suggest(name, found)}")
        return found[name].copy()

    def __repr__(self) -> str:
        return summary.as_text(self._findings)

    def _repr_html_(self) -> str:
        return f'<pre class="tex2jax_ignore">{html.escape(repr(self))}</pre>'


def advise(
    plan: str | Path | Mapping[str, Any],
    output: str | Path,
    *,
    method: Method | None = None,
    previous: str | Path | None = None,
    workers: int | None = None,
    slim: bool = False,
    overwrite: bool = False,
    progress: bool = True,
) -> Advice:
    """Check, fit, peel and project each stock of a plan, and write one document of advice.

    `plan` is a TOML file, a folder holding `plan.toml`, or a dictionary of the same keys. `method`
    replaces the plan's. A later call on the same `output` reruns only what has changed, and once
    a year is added it files the earlier advice away and bridges from it. `previous` names another
    folder that holds the earlier advice. `slim` is as in `Fit.save`.
    """
    checked, output = read_plan(plan, method), Path(output)
    if workers is not None and workers < 1:
        raise InputError(f"workers: is {workers}. Give 1 or more.")
    folders.check_folder(output, checked.year, overwrite)
    if previous is not None and folders.last_advice(Path(previous), checked.year) is None:
        raise InputError(
            f"{previous}: holds no advice for a year before {checked.year}. Give a folder that "
            "`sca advise` wrote, or name an earlier fit with the plan's key `previous_fit`."
        )
    names = [stock.name for stock in checked.stocks]
    text_file = checked.text or output / own_text.TEXT_FILE
    text = own_text.read_text(text_file, names)
    _warn_of_unread_sheets(checked)

    folders.file_away_last_year(output, checked.year)
    last = folders.last_advice(Path(previous or output), checked.year)
    past = tables.past_advice(checked, last)
    running = Running(workers, progress, _announce if progress else lambda step: None, slim)
    assessments = []
    for stock in checked.stocks:
        folder = folders.stock_folder(output / str(checked.year), stock.name)
        last_year = folders.stock_folder(last.work, stock.name) if last else None
        assessments.append(Assessment(stock, checked, folder, last_year, running))

    findings = Findings(checked, assessments, past, text)
    _write_if_changed(findings, output, running)
    own_text.start_file(text_file, names)
    if text and last and folders.read_manifest(last.documents).get("text") == text:
        warnings.warn(f"{text_file}: is as it was in last year's advice. Review it.", stacklevel=2)
    if failed := [own.stock.name for own in assessments if not own.converged]:
        message = f"The fit of {listed(failed)} has not converged. Do not set a limit from it."
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return Advice(findings)


def _warn_of_unread_sheets(plan: Plan) -> None:
    """A sheet that has been renamed would otherwise drop out of the advice unseen."""
    stocks: dict[str, list[str]] = {}
    for stock in plan.stocks:
        model = stock.model
        if model.unread:
            notice = unread_notice(model.settings, model.spec.tables, model.unread)
            stocks.setdefault(notice, []).append(stock.name)
    for notice, names in stocks.items():
        warnings.warn(f"{listed(names, len(names))}: {notice}", stacklevel=3)


def _announce(step: str) -> None:
    print(printable(step).encode("ascii", "backslashreplace").decode(), file=sys.stderr)


def _write_if_changed(findings: Findings, output: Path, running: Running) -> None:
    plan = findings.plan
    stocks = [[own.stock.name, own.stock.advice, own.keys] for own in findings.assessments]
    past = findings.tables["past_advice"].to_csv()
    key = key_of(plan.title, stocks, past, findings.text)
    if folders.is_current(output, key) and not any(own.ran for own in findings.assessments):
        return

    def write(draft: Path) -> None:
        from sca.advising.document.formats import write_documents

        write_tables(findings.tables, draft)
        write_documents(findings, draft)

    running.announce("Writing the documents")
    folders.write_advice(output, {"year": plan.year, "key": key, "text": findings.text}, write)
