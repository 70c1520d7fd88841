"""The group's own words. They are kept in a file that a run reads, and never writes over."""

import re
from pathlib import Path

from sca.advising.plan import SUMMARY
from sca.errors import InputError
from sca.files import replace_file, unreadable
from sca.reading.encoding import decode

TEXT_FILE = "text.md"
INSTRUCTIONS = """\
<!-- Write your own paragraphs under these headings, with a blank line between them, and run
`sca advise` again. A heading that you add becomes a section of its own. -->
"""

OwnText = dict[str, list[str]]  # the paragraphs under each heading


def start_file(path: Path, stocks: list[str]) -> None:
    if not path.exists():
        headings = [f"# {' '.join(name.split())}\n\n" for name in (SUMMARY, *stocks)]
        replace_file(path, "\n".join([INSTRUCTIONS, *headings]).encode())


def read_text(path: Path, stocks: list[str]) -> OwnText:
    """A heading that names the summary or a stock, in any capitals, gets that exact name."""
    try:
        text, _ = decode(path.read_bytes(), str(path))
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise unreadable(path, error) from None
    except InputError:
        raise InputError(f"{path}: is not plain text. Save it as text, not as Word.") from None
    known = {" ".join(name.lower().split()): name for name in (SUMMARY, *stocks)}
    found: OwnText = {}
    heading, starts_paragraph = SUMMARY, True
    for written in re.sub(r"<!--.*?-->", "", text, flags=re.DOTALL).splitlines():
        line = " ".join(written.split())
        if line.startswith("# "):
            heading = known.get(line[2:].lower(), line[2:])
        elif line.startswith(("- ", "* ")):
            found.setdefault(heading, []).append(f"\u2022 {line[2:]}")
        elif line and starts_paragraph:
            found.setdefault(heading, []).append(line)
        elif line:
            found[heading][-1] += f" {line}"
        starts_paragraph = not line or line.startswith("# ")
    return found
