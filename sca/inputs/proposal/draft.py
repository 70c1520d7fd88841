"""A model file in the making: its lines, each with what should be said of it."""

import json
import re
import textwrap
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Line(NamedTuple):
    value: Any
    comment: str


@dataclass
class Draft:
    sections: dict[tuple[str, ...], dict[str, Line]] = field(default_factory=dict)
    headings: dict[tuple[str, ...], str] = field(default_factory=dict)  # the comment above each
    placeholders: list[str] = field(default_factory=list)

    def state(self, section: tuple[str, ...], key: str, value: Any, comment: str = "") -> None:
        self.sections.setdefault(section, {})[key] = Line(value, comment)

    def guess(self, section: tuple[str, ...], key: str, value: Any, comment: str) -> None:
        self.state(section, key, value, f"GUESS: {comment}")

    def make_up(self, section: tuple[str, ...], key: str, value: Any, comment: str) -> None:
        """For what the sheets cannot tell, and every result depends on."""
        self.state(section, key, value, f"PLACEHOLDER: {comment}")
        self.placeholders.append(".".join([*section, key]))

    def has(self, section: tuple[str, ...], key: str) -> bool:
        return key in self.sections.get(section, {})

    def names(self, kind: str) -> list[str]:
        return [section[1] for section in self.sections if section[:1] == (kind,) and section[1:]]

    def text(self) -> str:
        order = ["", "stock", "growth", "fisheries", "surveys", "tables", "likelihood"]
        order.append("reference_points")
        lines = []
        for section in sorted(self.sections, key=lambda s: order.index(s[0] if s else "")):
            lines += ["", *as_comment(self.headings.get(section, ""))]
            if section:
                lines.append(f"[{'.'.join(map(_key, section))}]")
            for key, (value, comment) in self.sections[section].items():
                lines += [*as_comment(comment), f"{_key(key)} = {_toml(value)}"]
        return "\n".join(lines) + "\n"


def as_comment(text: str) -> list[str]:
    plain = re.sub(r"[\x00-\x1f\x7f]", " ", text)
    return textwrap.wrap(plain, 100, initial_indent="# ", subsequent_indent="# ")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name)


def _toml(value: Any) -> str:
    """A table stays on its line, as the manual writes it. JSON spells all else as TOML does."""
    if isinstance(value, dict):
        return (
            "{ " + ", ".join(f"{_key(key)} = {_toml(item)}" for key, item in value.items()) + " }"
        )
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
