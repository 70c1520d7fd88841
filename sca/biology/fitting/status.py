"""The `status` and `note` that each row of a result carries."""

from typing import Any

OK = "ok"
TOO_SMALL = "too small"
NOT_CONVERGED = "not converged"
IMPLAUSIBLE = "implausible"


class Unfit(Exception):
    """One group has no estimate. The others go on."""

    def __init__(self, status: str, note: str) -> None:
        self.status, self.note = status, note
        self.row = marked(status, note)


def marked(status: str, note: str) -> dict[str, Any]:
    return {"status": status, "note": note}
