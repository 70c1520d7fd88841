"""From a text file's bytes to its characters."""

import codecs
import re
from contextlib import suppress

from sca.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Windows-1252, with its five unassigned bytes kept so that any file can be decoded and restored.
_WESTERN = "".join(bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(256))
_EUROPEAN_PAGES = ("cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp850", "mac_roman")
_ASIAN_PAGES = ("cp932", "gbk", "cp949", "cp950")
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1f]")


def decode(data: bytes, name: str) -> tuple[str, bool]:
    """The text, and whether its encoding had to be guessed."""
    encoding = next((e for mark, e in _MARKS.items() if data.startswith(mark)), None)
    even, odd = data[0:2000:2], data[1:2000:2]
    if encoding is None and odd.count(0) > len(odd) / 2:
        encoding = "utf-16-le"
    elif encoding is None and even.count(0) > len(even) / 2:
        encoding = "utf-16-be"
    content, guessed = None, False
    try:
        content = data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        if encoding is None:
            content, guessed = as_western(data), True
    fix = "Save the table as CSV or .xlsx."
    if content is None:
        raise InputError(f"{name}: this is a binary or damaged file, not a table. {fix}")
    if control := _CONTROL.search(content):
        row = content.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{name}, row {row}: there is a control character (code {ord(control[0])}), so this is "
            f"a binary or damaged file. {fix}"
        )
    return content, guessed


def as_western(data: bytes) -> str:
    return data.removeprefix(codecs.BOM_UTF8).decode("latin-1").translate(_WESTERN)


def other_readings(label: str) -> list[str]:
    """What a label that was decoded as Windows-1252 says in the other common code pages."""
    data = bytes(_WESTERN.index(character) for character in label)
    readings = []
    for encoding in ("utf-8", *_EUROPEAN_PAGES, *_ASIAN_PAGES):
        with suppress(UnicodeDecodeError):
            readings.append(data.decode(encoding))
    return readings
