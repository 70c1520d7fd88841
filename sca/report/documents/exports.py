"""Write a fit's report, and the files that go beside it."""

from pathlib import Path

from sca.errors import InputError
from sca.files import check_destination, new_folder, write_csv
from sca.pages.failures import optional
from sca.pages.style import save_figure
from sca.report.documents.web_page import build_page
from sca.report.plots import Plots


def _page_path(path: Path) -> Path:
    if path.is_dir() or not path.suffix:
        return path / "report.html"
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"{path}: the report is a web page. Give a name ending in .html, or a folder. For Word "
            "or Excel beside it, add --word or --excel (word=True or excel=True in Python)."
        )
    return path


def _write_figures(plots: Plots, folder: Path, kind: str) -> None:
    for name in plots.names:
        write_csv(plots._table(name), folder / f"{name}.csv")
        parts = plots._parts(name)
        for i, (where, _) in enumerate(parts, 1):
            # A fleet's name may not do for a file's, so figures of one kind are numbered.
            stem = f"{name}_{i}" if len(parts) > 1 else name
            with optional(f"The figure {stem}"):
                save_figure(plots._figure(name, **where), folder / f"{stem}.{kind}")


def write_report(
    plots: Plots, path: Path, figures: str | None, excel: bool, word: bool, overwrite: bool
) -> list[Path]:
    if figures not in (None, "png", "svg"):
        raise InputError(f"figures: is {figures!r}. Choose png or svg.")
    path = _page_path(path)
    folder, workbook, summary = path.parent, f"{path.stem}.xlsx", f"{path.stem}.docx"
    asked = {f"{path.stem}-figures": figures, workbook: excel, summary: word}
    extras = [name for name, wanted in asked.items() if wanted]
    check_destination(folder, extras, overwrite)
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Choose another name for the report.")

    build_page(plots).write(path)
    with new_folder(folder, extras, overwrite) as draft:
        if figures:
            _write_figures(plots, draft / extras[0], figures)
        if excel:
            from sca.pages.excel import write_workbook
            from sca.report.documents.workbook import sheets

            write_workbook(sheets(plots), draft / workbook)
        if word:
            from sca.report.documents.word import write_summary

            write_summary(plots, draft / summary)
    return [path, *(folder / name for name in extras)]
