"""A text file as a stream of numbers, each of which knows its line."""

import math
import re
from bisect import bisect_right
from pathlib import Path

import numpy as np

from sca.errors import InputError
from sca.reading.encoding import decode

MAX_BYTES = 20_000_000
LARGEST = 1e30
END_OF_LIST = -9999
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eEdD][+-]?\d+)?", re.ASCII)


def read_lines(path: Path) -> list[str]:
    if not path.is_file():
        state = "is not an ordinary file" if path.exists() else "there is no such file"
        raise InputError(f"{path}: {state}. Check its name and folder.")
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path}: is over the limit of {MAX_BYTES:,} bytes. Is it the right file?")
    try:
        text, _ = decode(path.read_bytes(), str(path))
    except InputError as error:
        row = re.search(r", row (\d+):", str(error))
        place = f"{path}, line {row[1]}" if row else path
        raise InputError(
            f"{place}: expected plain text, but this is a binary or damaged file. "
            "Give the program's own input file."
        ) from None
    return re.split(r"\r\n|\r|\n", text.rstrip("\x1a"))  # DOS editors end files with Ctrl-Z


def files_in(path: Path) -> dict[str, Path]:
    """Those in a folder, or beside a file. By lower-case name, as these programs ignore case."""
    if not path.exists():
        raise InputError(f"{path}: there is no such folder or file. Check its name.")
    folder = path if path.is_dir() else path.parent
    return {p.name.lower(): p for p in sorted(folder.iterdir()) if p.is_file()}


def base_name(written: str) -> str:
    """A file that another names is looked for beside it, wherever it once lay."""
    return re.split(r"[\\/]", written.strip().strip("\"'"))[-1].lower()


def as_number(word: str) -> float | None:
    if len(word) > 60 or not _NUMBER.fullmatch(word):
        return None
    value = float(word.lower().replace("d", "e"))
    return value if abs(value) <= LARGEST else None


def _between(low: float, high: float) -> str:
    if high < math.inf:
        return f" from {low:g} to {high:g}"
    return f" of {low:g} or more" if low > -math.inf else ""


class Stream:
    """The words outside `#` comments. Every read says what it expects, for the message."""

    def __init__(self, path: Path) -> None:
        self.path, self.text = path, read_lines(path)
        self.words: list[str] = []
        self.lines: list[int] = []
        self.at = 0
        for number, line in enumerate(self.text, 1):
            words = line.partition("#")[0].split()
            self.words += words
            self.lines += [number] * len(words)

    @property
    def left(self) -> int:
        return len(self.words) - self.at

    def error(self, message: str, at: int | None = None) -> InputError:
        """At the word last read, unless another is given."""
        at = min(max(self.at - 1 if at is None else at, 0), len(self.lines) - 1)
        return InputError(f"{self.path}, line {self.lines[at] if self.lines else 1}: {message}")

    def _wrong(self, what: str, at: int) -> InputError:
        return self.error(
            f"expected {what}, but found {self.words[at][:30]!r}. Correct it, or look above for "
            "a missing or extra value.",
            at,
        )

    def _need(self, count: int, what: str) -> None:
        if count > self.left:
            more = f" ({count:,} values, with {self.left:,} left)" if count > 1 else ""
            raise self.error(
                f"expected {what}{more}, but the file ends. It is cut short, or a count above "
                "is too large.",
                len(self.words),
            )

    def word(self, what: str) -> str:
        self._need(1, what)
        self.at += 1
        return self.words[self.at - 1]

    def numbers(
        self,
        what: str,
        *shape: int,
        low: float = -math.inf,
        high: float = math.inf,
        whole: bool = False,
    ) -> np.ndarray:
        count = math.prod(shape)
        self._need(count, what)  # before anything is allocated
        values = np.empty(count)
        for i in range(count):
            value = as_number(self.words[self.at + i])
            if value is None or not low <= value <= high or (whole and value % 1):
                kind = "a whole number" if whole else "a number"
                raise self._wrong(f"{what} ({kind}{_between(low, high)})", self.at + i)
            values[i] = value
        self.at += count
        return values.reshape(shape)

    def number(self, what: str, low: float = -math.inf, high: float = math.inf) -> float:
        return float(self.numbers(what, 1, low=low, high=high)[0])

    def wholes(self, what: str, count: int, low: float = -1e9, high: float = 1e9) -> list[int]:
        return [int(v) for v in self.numbers(what, count, low=low, high=high, whole=True)]

    def whole(self, what: str, low: float = -1e9, high: float = 1e9) -> int:
        return self.wholes(what, 1, low, high)[0]

    def switch(self, what: str) -> bool:
        return self.whole(f"the switch for {what}", 0, 1) == 1

    def marker(self, value: int, what: str) -> None:
        if as_number(self.word(f"{what}, {value}")) != value:
            raise self._wrong(f"{what}, {value}", self.at - 1)

    def on_line(self) -> int:
        """How many words are left on the line of the next one."""
        return bisect_right(self.lines, self.lines[self.at]) - self.at if self.left else 0

    def peek(self) -> float:
        """The next word as a number, without reading it; NaN if it is none."""
        value = as_number(self.words[self.at]) if self.left else None
        return math.nan if value is None else value

    def rows_of_width(self, what: str, width: int) -> np.ndarray:
        """The lines from here on that hold exactly so many numbers."""
        rows = []
        while self.on_line() == width:
            rows.append(self.numbers(what, width))
        return np.reshape(rows, (-1, width))

    def rows_to_end(
        self, what: str, width: int, codes: dict[int, tuple[str, int, int]] | None = None
    ) -> np.ndarray:
        """Rows up to one that starts with -9999. `codes` gives the whole-number columns' ranges."""
        rows = []
        while self.peek() != END_OF_LIST:
            start = self.at
            rows.append(self.numbers(f"{what}, or -9999 to end them", width))
            for column, (name, low, high) in (codes or {}).items():
                if not low <= rows[-1][column] <= high or rows[-1][column] % 1:
                    raise self._wrong(f"{name} of {what},{_between(low, high)}", start + column)
            if self.left and self.lines[self.at] == self.lines[self.at - 1]:
                raise self.error(
                    f"expected {width} values in each row of {what}, but this row does not end "
                    "with its line. Look for a missing or extra value.",
                    start,
                )
        # The closing row may be short, or may run on to further lines as a full row does.
        taken = self.on_line()
        self.at += taken
        if taken > 1 and 1 < self.on_line() == width - taken:
            self.at += width - taken
        return np.reshape(rows, (-1, width))
