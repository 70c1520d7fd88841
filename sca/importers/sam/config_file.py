"""SAM's model.cfg: entries that open with `$name`, each with the lines of values below it."""

from pathlib import Path
from typing import NamedTuple

from sca.errors import InputError, suggest
from sca.importers.stream import as_number, read_lines

NO_KEY = -1
LARGEST = 1_000_000


class Entry(NamedTuple):
    line: int
    rows: dict[int, list[str]]  # the words of each line, by its number


class Config:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.entries: dict[str, Entry] = {}
        entry = None
        for number, line in enumerate(read_lines(path), 1):
            words = line.partition("#")[0].split()
            if words and words[0].startswith("$"):
                entry = self._open(words, number)
            elif words and entry:
                entry.rows[number] = [word.strip("\"'") for word in words]
        if not self.entries:
            raise InputError(
                f"{path}: no line opens an entry, as $minAge does. Give a file that saveConf() "
                "wrote in R. That of SAM's old ADMB version cannot be read."
            )

    def _open(self, words: list[str], line: int) -> Entry:
        name = words[0][1:]
        place = f"{self.path}, line {line}: ${name[:40]}"
        if name in self.entries:
            raise InputError(f"{place} is also on line {self.entries[name].line}. Remove one.")
        if words[1:]:
            raise InputError(f"{place} has values beside it, which SAM skips. Move them below it.")
        self.entries[name] = Entry(line, {})
        return self.entries[name]

    def problem(self, name: str, message: str, line: int | None = None) -> str:
        return f"{self.path}, line {line or self.entries[name].line}: ${name[:40]} {message}"

    def error(self, name: str, message: str, line: int | None = None) -> InputError:
        return InputError(self.problem(name, message, line))

    def words(self, name: str) -> list[str]:
        """None for an entry that is left out, as older files leave out the newer ones."""
        rows = self.entries[name].rows if name in self.entries else {}
        return [word for row in rows.values() for word in row]

    def _rows(self, name: str) -> dict[int, list[str]]:
        if name not in self.entries:
            alike = [other for other in self.entries if other.lower() == name.lower()]
            fix = suggest(alike[0], [name]) if alike else "Add it, or save the file again in R."
            raise InputError(f"{self.path}: there is no entry ${name}. {fix}")
        return self.entries[name].rows

    def numbers(self, name: str) -> list[float]:
        found = []
        for line, row in self._rows(name).items():
            for word in row:
                if (value := as_number(word)) is None:
                    raise self.error(name, f"has {word[:30]!r}. Write a number.", line)
                found.append(value)
        return found

    def _integer(self, name: str, word: str, line: int, gaps: bool) -> int:
        value = NO_KEY if gaps and word == "NA" else as_number(word)
        if value is None or value % 1 or abs(value) > LARGEST:
            raise self.error(name, f"has {word[:30]!r}. Write a whole number.", line)
        return max(int(value), NO_KEY) if gaps else int(value)

    def integers(self, name: str, count: int, what: str, gaps: bool = False) -> list[int]:
        """`count` whole numbers. With `gaps`, NA and all negative numbers are `NO_KEY`."""
        rows = self._rows(name)
        found = [self._integer(name, word, line, gaps) for line in rows for word in rows[line]]
        if len(found) != count:
            raise self.error(name, f"has {len(found)} value(s). Give {count}: {what}.")
        return found

    def integer(self, name: str) -> int:
        return self.integers(name, 1, "a single whole number")[0]

    def keys(self, name: str, count: int, what: str, ages: range) -> list[dict[int, int]]:
        """A matrix of `count` rows, each as its key by age."""
        rows = self._rows(name)
        for line, row in rows.items():
            if len(row) != len(ages):
                message = f"has {len(row)} value(s) in this row. Give {len(ages)}, one for each "
                raise self.error(name, f"{message}age from {ages[0]} to {ages[-1]}.", line)
        if len(rows) != count:
            raise self.error(name, f"has {len(rows)} row(s). Give {count}: {what}.")
        return [
            {
                age: self._integer(name, word, line, True)
                for age, word in zip(ages, row, strict=True)
            }
            for line, row in rows.items()
        ]
