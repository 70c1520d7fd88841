"""The one error that bad input raises, and a collector that reports every problem at once."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches

Report = Callable[[str, str], None]  # takes a key and what is wrong with it


class InputError(ValueError):
    """Input that cannot be used. Each of `problems` names a place and its fix."""

    def __init__(self, problems: str | Iterable[str]) -> None:
        self.problems = [problems] if isinstance(problems, str) else list(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n".join([f"{len(self.problems)} problems:", *(f"- {p}" for p in self.problems)])


class ConvergenceWarning(UserWarning):
    """A fit finished, but its numbers are not to be relied on."""


@dataclass
class Problems:
    """Errors stop the work once all are found; notices say how sound input was read."""

    errors: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def error(self, place: str, message: str) -> None:
        self.errors.append(f"{place}: {message}")

    def notice(self, place: str, message: str) -> None:
        self.notices.append(f"{place}: {message}")

    def raise_if_any(self) -> None:
        if self.errors:
            raise InputError(dict.fromkeys(self.errors))


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence offering the nearest known word, or else the choices."""
    choices = list(dict.fromkeys(known))
    if near := get_close_matches(word.lower(), choices, n=1):
        return f"Did you mean '{near[0]}'?"
    if not choices:
        return "There are none to choose from."
    return f"Choose from {', '.join(choices[:20])}{', ...' if len(choices) > 20 else ''}."


def first_few(items: Iterable[object], most: int = 8) -> str:
    """Such as 'a, b, c and 12 more'."""
    words = [str(item) for item in items]
    shown = ", ".join(words[:most])
    return shown if len(words) <= most else f"{shown} and {len(words) - most} more"
