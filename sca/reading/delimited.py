"""Text files: the delimiter, the header and the rows beneath it."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import chain, islice

import numpy as np
import pandas as pd

from sca.errors import InputError, Problems
from sca.reading.cells import Column, Grid, to_cell
from sca.reading.encoding import decode
from sca.reading.header import SEARCHED_ROWS, Header, find_header
from sca.reading.notation import is_note, is_number
from sca.reading.places import counted, report_rows

_DELIMITERS = ("\t", ";", ",", "|", " ")  # the earlier wins a tie
MAX_COLUMNS = 16_384  # as in Excel
_BATCH_CELLS = 20_000
_END = "\x01"  # a last line of our own, which only an unclosed quotation mark can swallow


def read_delimited(data: bytes, name: str, expected: Collection[str], notes: bool) -> Grid:
    content, guessed = decode(data, name)
    delimiter, position = _layout(content[:200_000], name, expected)
    records = _records(content, delimiter, name)
    title = tuple(", ".join(filter(None, record)) for record in islice(records, position))
    header = [to_cell(cell) for cell in next(records)]
    below = next(records, None)
    records = records if below is None else chain([below], records)
    # A header may go on in the next row, which then starts with an empty cell.
    continued = below and below[0] == "" and len(below) == len(header) and to_cell(below[-1]) != ""
    while header and header[-1] == "" and not continued:
        header.pop()
    width = len(header)
    if not 0 < width <= MAX_COLUMNS:
        raise InputError(f"{name}: a table needs a header of 1 to {MAX_COLUMNS} column names.")

    ragged: dict[int, int] = {}
    batches = [np.empty((0, width), dtype=object)]
    first = row = position + 2
    while batch := list(islice(records, _BATCH_CELLS // width)):
        for i, record in enumerate(batch):
            if len(record) == width:
                continue
            if _is_blank_or_comment(record):
                batch[i] = [""] * width
            elif len(record) > width and not any(map(to_cell, record[width:])):
                batch[i] = record[:width]
            elif notes and _is_footnote(record):
                batch[i] = [delimiter.join(record)] + [""] * (width - 1)
            else:
                ragged[row + i] = len(record)
                batch[i] = [""] * width
        row += len(batch)
        # Equal cells share one string, which keeps a long file small in memory.
        codes, distinct = pd.factorize(np.array(list(chain.from_iterable(batch)), dtype=object))
        batches.append(distinct[codes].reshape(-1, width))
    _refuse_ragged(ragged, width, delimiter, name)
    columns = [Column.of(np.concatenate([b[:, i] for b in batches])) for i in range(width)]
    return Grid(header, columns, np.arange(first, row), position + 1, delimiter, guessed, title)


def _layout(start: str, name: str, expected: Collection[str]) -> tuple[str, int]:
    """The delimiter that gives the likeliest header, and that header's position."""
    found: dict[str, Header] = {}
    for delimiter in _DELIMITERS:
        if delimiter != "," and delimiter not in start:
            continue
        rows: list[list[str]] = []
        with suppress(csv.Error):  # reported with its row when the whole file is read
            reader = csv.reader(_lines(start), delimiter=delimiter, skipinitialspace=True)
            rows.extend(islice(reader, SEARCHED_ROWS))
        if rows and re.fullmatch(r"sep=.?", "".join(rows[0]).strip(), re.IGNORECASE):
            rows[0] = []
        header = find_header(rows, expected)
        # Names and titles hold spaces too, so only known names can show that spaces delimit.
        if header and (delimiter != " " or (header.known > 1 and header.agreeing > 1)):
            found[delimiter] = header
    if not found:
        raise InputError(f"{name}: the file is empty. It needs a header row, then the data.")
    best = max(found, key=lambda d: (found[d].known, found[d].agreeing))
    if found[best].named == 1 and "," in found and found[","].named == 1:
        best = ","
    return best, found[best].position


def _lines(content: str) -> Iterator[str]:
    # StringIO would hold four bytes for each character.
    data = io.BytesIO(content.encode())
    return io.TextIOWrapper(data, encoding="utf-8", newline="")


def _records(content: str, delimiter: str, name: str) -> Iterator[list[str]]:
    """Every row, refusing a stray quotation mark that would join several into one."""
    reader = csv.reader(chain(_lines(content), [_END]), delimiter=delimiter, skipinitialspace=True)
    row = lines = 0
    with suppress(csv.Error):
        for record in reader:
            lines += 1
            if reader.line_num != lines:
                lines = reader.line_num
                if record[-1].endswith(_END) or _holds_rows(record, delimiter):
                    break
            elif len(record) == 1 and record[0] == _END:
                return
            row += 1
            yield record
    raise InputError(
        f'{name}, row {row + 1}: a quotation mark (") opens a cell that runs on into the rows '
        "below. Close or remove it."
    )


def _holds_rows(record: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines has a whole row's delimiters in it."""
    return len(record) > 1 and any(
        cell.count(delimiter) >= len(record) - 1 for cell in record if "\n" in cell or "\r" in cell
    )


def _is_blank_or_comment(record: list[str]) -> bool:
    return not any(map(to_cell, record)) or (len(record) == 1 and record[0].startswith("#"))


def _is_footnote(record: list[str]) -> bool:
    """A line of text, which its own commas may have cut into cells."""
    numbers = sum(is_number(to_cell(cell)) for cell in record)
    return numbers == 0 or (numbers == 1 and is_note(record[0]))


def _refuse_ragged(ragged: dict[int, int], width: int, delimiter: str, name: str) -> None:
    def describe(row: int) -> str:
        count = ragged[row]
        if count < width:
            fix = "Give every column a cell, even an empty one, or remove the row if it is a note."
        elif delimiter == ",":
            fix = "Put a number or text that holds a comma in double quotes, or name the column."
        else:
            fix = "Remove the extra cells, or name their columns."
        return f"the row has {counted(count, 'cell')} but the header has {width}. {fix}"

    problems = Problems()
    report_rows(problems, name, list(ragged), None, describe)
    problems.raise_if_any()
