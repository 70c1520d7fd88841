"""A table file's bytes, within the size limit."""

import stat
from pathlib import Path

from sca import limits
from sca.errors import InputError

_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"


def read_bytes(path: Path, name: str) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "not an ordinary file"
            raise InputError(f"{name}: this is {kind}. Name a CSV file or a workbook.")
        if status.st_size > limits.MAX_TABLE_BYTES:
            raise InputError(
                f"{name}: the file has {status.st_size:,} bytes, over the limit of "
                f"{limits.MAX_TABLE_BYTES:,}. Remove the rows and columns that are not needed."
            )
        data = path.read_bytes()
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{name}: there is no such file. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{name}: the file cannot be read ({reason}). Check its name and permissions, "
            "and close it in other programs."
        ) from None
    if data.startswith(_OLD_EXCEL_MARK):
        raise InputError(
            f"{name}: this is an old .xls workbook, or one with a password. "
            "Save it as .xlsx without a password, or as CSV."
        )
    return data
