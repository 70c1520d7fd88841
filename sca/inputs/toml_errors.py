"""Saying what is wrong with a line that is not TOML, and how that line should read.

Most such lines are written in the manner of R, Excel or Windows. A mended line is offered only
where it parses, and is never used in place of the user's own.
"""

import re
import tomllib
from collections.abc import Callable
from typing import NamedTuple

BACKSLASHES = (
    "Between double quotes a backslash starts a special character. Write a Windows path with "
    "forward slashes, as in \"C:/fish/data\", or in single quotes, as in 'C:\\fish\\data'."
)
MOST_LINES = 10  # that are reported at once
LONGEST_LINE = 400  # characters; a longer one is cut short and not mended

_TEXT_OR_COMMENT = re.compile(r"""("[^"]*"|'[^']*'|#.*)""")


class Slip(NamedTuple):
    rule: str
    mend: Callable[[str], str]


def _anywhere(pattern: str, mended: str | Callable[[re.Match], str]) -> Callable[[str], str]:
    return lambda line: re.sub(pattern, mended, line)


def _outside_text(pattern: str, mended: str | Callable[[re.Match], str]) -> Callable[[str], str]:
    """A change that leaves quoted text and comments alone."""

    def mend(line: str) -> str:
        parts = _TEXT_OR_COMMENT.split(line)
        parts[::2] = [re.sub(pattern, mended, part) for part in parts[::2]]
        return "".join(parts)

    return mend


def _vectors(line: str) -> str:
    return re.sub(r"(=\s*)c?\(([^()]*)\)", r"\1[\2]", line)


def _ranges(line: str) -> str:
    """Ages that are listed stay a list; any other range has a first and a last."""
    listed = _outside_text(
        r"(\bfull\s*=\s*)\[?(\d\d?):(\d\d?)\b\]?",
        lambda m: f"{m[1]}{list(range(int(m[2]), int(m[3]) + 1))}",
    )
    between = r"(?::|-|\u2013|\.\.|to)"
    spanned = _outside_text(
        rf"(=\s*)(?:\[\s*)?(\d+)\s*{between}\s*(\d+)\+?(?![\d.-])(?:\s*\])?",
        r"\1{ first = \2, last = \3 }",
    )
    return spanned(listed(line))


def _spaced_list(line: str) -> str:
    def with_commas(found: re.Match) -> str:
        return f"{found[1]}[{', '.join(re.split(r'[ ,;]+', found[2].expandtabs().strip()))}]"

    number = r"\d+(?:\.\d+)?"
    return _outside_text(rf"(=\s*)\[({number}(?:(?:,\s|[\s;])\s*{number})+)\s*\]", with_commas)(
        line
    )


def _quote_text(line: str) -> str:
    whole = re.fullmatch(
        r"(\s*[\w.-]+\s*=\s*)([^\W\d][^\"#=\[\]{}()]*?|\.\.?[/\\].*?)(\s*#.*)?", line
    )
    if whole and whole[2].strip() not in ("true", "false"):
        quote = "'" if "\\" in whole[2] else '"'
        return f"{whole[1]}{quote}{whole[2].strip()}{quote}{whole[3] or ''}"
    key, equals, value = line.partition("=")
    words = r"(?<=[=\[,])(\s*)(?!true\b|false\b)([^\W\d][\w .-]*?)(?=\s*[,\]}])"
    return key + _outside_text(words, r'\1"\2"')(equals + value)


def _close(line: str) -> str:
    """Add what a line leaves open, before any comment."""
    if line.count('"') % 2 and "#" not in line:
        return line.rstrip() + '"'
    parts = _TEXT_OR_COMMENT.split(line)
    comment = parts[-2] if len(parts) > 1 and parts[-2].startswith("#") else ""
    code, bare = line.removesuffix(comment).rstrip(), "".join(parts[::2])
    ends = "]" * (bare.count("[") - bare.count("]")) + " }" * (bare.count("{") - bare.count("}"))
    return f"{code}{ends}  {comment}".rstrip() if ends else line


# In the order in which they are tried. Each sees the line as the earlier ones left it.
_SLIPS = (
    Slip(
        "The line has a no-break space, as copied text can. Type its spaces again.",
        _anywhere("\xa0", " "),
    ),
    Slip(
        "The line has curly quotes, as a word processor makes. Type straight ones.",
        _outside_text("[\u201c\u201d\u201e\u2018\u2019]", '"'),
    ),
    Slip(
        "Between double quotes a backslash starts a special character, so put a Windows path in "
        "single quotes, or write it with forward slashes.",
        _anywhere(r'"([^"\']*\\[^"\']*)"', r"'\1'"),
    ),
    Slip("A comment starts with #.", _anywhere(r"^(\s*)(?://|;|%)", r"\1#")),
    Slip("A key takes its value with =.", _anywhere(r"^(\s*[\w.-]+)\s*(?:<-|==|:)\s*", r"\1 = ")),
    Slip("A key takes its value with =.", _outside_text(r"([{,]\s*[^\W\d]\w*)\s*:\s*", r"\1 = ")),
    Slip(
        "A name with a space or an accent goes in quotes.",
        _anywhere(r"^(\s*\[(?:[\w-]+\.)+)([^.\"'\]]*[^\x21-\x7e][^.\"'\]]*)(?=[.\]])", r'\1"\2"'),
    ),
    Slip(
        "A name with a space or an accent goes in quotes.",
        _outside_text(r"(^\s*|[{,]\s*)(\w+(?: \w+)+|\w*[^\x00-\x7f]\w*)(?=\s*=)", r'\1"\2"'),
    ),
    Slip("A table goes in braces.", _anywhere(r"(=\s*)(?:list|c)\(([^()]*=[^()]*)\)", r"\1{ \2 }")),
    Slip("A list goes in square brackets.", _vectors),
    Slip("A range is written with its first and last values.", _ranges),
    Slip("A number needs a digit before its point.", _outside_text(r"(?<![\w.])\.(?=\d)", "0.")),
    Slip("A number needs a digit after its point.", _outside_text(r"(?<=\d)\.(?![\w.])", ".0")),
    Slip("A number cannot start with 0.", _outside_text(r"(?<=[=\s\[])0+(?=\d)", "")),
    Slip(
        "Write true and false in small letters, and in full.",
        _outside_text(
            r"(=\s*)(?:(TRUE|True|T|yes)|FALSE|False|F|no)(?=\s*(?:$|[,}]))",
            lambda m: m[1] + ("true" if m[2] else "false"),
        ),
    ),
    Slip(
        "A number has no commas between its thousands.",
        _outside_text(r"=\s*[1-9]\d{0,2}(?:,\d{3})+(?![\d]|,\d)", lambda m: m[0].replace(",", "")),
    ),
    Slip("A decimal takes a point.", _outside_text(r"(=\s*\d+),(\d+)(?=\s*(?:$|}|, ))", r"\1.\2")),
    Slip(
        "A number takes no % sign. Most keys take a share of 1.",
        _anywhere(
            r"^([^#\"']*?)(\d+(?:\.\d+)?)\s*%",
            lambda m: m[1] + (m[2] if "percent" in m[1] else f"{float(m[2]) / 100:g}"),
        ),
    ),
    Slip("A plus group is written without its +.", _outside_text(r"(?<=\d)\+(?=\s*[,}\]])", "")),
    Slip("A line does not end with a comma or a semicolon.", _outside_text(r"\s*[;,]\s*$", "")),
    Slip("No comma stands before a closing brace.", _outside_text(r",\s*}", " }")),
    Slip(
        "A list goes in square brackets.",
        _outside_text(r"(=\s*)([\d.]+(?:(?:, |\t| )\s*[\d.]+)+)(?=\s*$)", r"\1[\2]"),
    ),
    Slip("The values of a list have commas between them.", _spaced_list),
    Slip("Text needs quotes.", _quote_text),
    Slip("A quote or a bracket is left open.", _close),
)
# Those that the line alone cannot mend, by a pattern of the line.
_HINTS = {
    r"```": "Remove the lines of ``` that were copied with the text.",
    r"^[^=#]*=\s*(#.*)?$": "The key has no value. Give one, or remove the line.",
    r"^[^#\"']*\b(NA|NULL|None|null)\b": "There is no missing value. Give one, or omit the key.",
    r"^[^#\"']*(\b(?!c\(|list\()\w+\(|=[\d\s.]+[*/^]\s*\d)": "Write out the numbers themselves.",
    r"^[^#]*{[^}]*(?<=[{,])\s*$": "A table in braces must open and close on one line.",
}


def explain(file: str, text: str, error: Exception) -> list[str]:
    """A message for the faulty line, and for each later one if those before could be mended."""
    lines = text.split("\n")
    messages: list[str] = []
    for _ in range(MOST_LINES):
        at = _faulty_line(lines, error)
        if at is None:
            return [*messages, f"{file}: not valid TOML: {error}. Check that it is the right file."]
        advice, mended = _advise(lines, at, error)
        message = f"{file}, line {at + 1}: not valid TOML. {advice}"
        message += f"\n    It reads:  {lines[at].strip()[:LONGEST_LINE]}"
        if mended is None:
            return [*messages, message]
        messages.append(f"{message}\n    Write:     {mended.strip()}")
        lines[at] = mended
        next_error = _error_in("\n".join(lines))
        if next_error is None:
            break
        error = next_error
    return messages


def _error_in(text: str) -> Exception | None:
    try:
        tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        return error
    return None


def _parses(line: str) -> bool:
    return _error_in(line) is None


def _line_of(lines: list[str], error: Exception) -> int | None:
    if place := re.search(r"at line (\d+)", str(error)):
        return int(place[1]) - 1
    if "at end of document" in str(error):
        return max((i for i, line in enumerate(lines) if line.strip()), default=0)
    return None


def _faulty_line(lines: list[str], error: Exception) -> int | None:
    """A list that is left open is noticed only at the next key or heading."""
    at = _line_of(lines, error)
    if at is None or not re.match(r"\s*(\[[^\W\d]|[\w.-]+\s*=)", lines[at]):
        return at
    if _parses("\n".join(lines[:at])):
        return at
    opened = [i for i in range(at) if re.match(r"\s*[\w.-]+\s*=\s*\[", lines[i])]
    return opened[-1] if opened and not _parses(lines[opened[-1]]) else at


def _advise(lines: list[str], at: int, error: Exception) -> tuple[str, str | None]:
    """The rule that a line breaks, and the line as it should be where that is known."""
    line = lines[at]
    reason = re.sub(r" \(at (line|end).*", "", str(error))
    if re.match("Cannot|Duplicate", reason):
        return _repeated(lines, at), None
    if len(line) <= LONGEST_LINE:
        for pattern, hint in _HINTS.items():
            if re.search(pattern, line):
                return hint, None
        if found := _mend(lines, at):
            return found
    if "\\" in line:
        return BACKSLASHES, None
    if "=" not in line and not line.lstrip().startswith("[") and _parses("\n".join(lines[:at])):
        return "A line is a [heading] or key = value. Put # before a comment.", None
    return f"{reason}. Check its quotes, commas and brackets.", None


def _mend(lines: list[str], at: int) -> tuple[str, str] | None:
    line, rules = lines[at], []
    for slip in _SLIPS:
        mended = slip.mend(line)
        if mended == line:
            continue
        line = mended
        rules.append(slip.rule)
        trial = [*lines[:at], line, *lines[at + 1 :]]
        error = _error_in("\n".join(trial))
        if error is None or (_faulty_line(trial, error) or 0) > at:
            return " ".join(dict.fromkeys(rules)), line
    return None


def _repeated(lines: list[str], at: int) -> str:
    name = lines[at].partition("=")[0].partition("#")[0].strip()
    same = [i for i in range(at) if lines[i].partition("=")[0].partition("#")[0].strip() == name]
    where = f"on line {same[-1] + 1}" if same else "already"
    if name.startswith("["):
        return f"This table is given {where}. Put all of its keys in one place."
    return f"A key may appear only once, and this one is given {where}. Keep one of them."
