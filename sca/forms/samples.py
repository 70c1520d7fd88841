"""What is done alike to an observed sample and to its prediction."""

from types import ModuleType
from typing import Any

from sca.forms.arrays import Numbers


def combine_sexes(xp: ModuleType, fish: Numbers, combined: Numbers | None) -> Any:
    """`fish` has the females' bins and then the males', who join them in the bins `combined`."""
    if combined is None:
        return fish
    females, males = xp.split(fish, 2, axis=-1)
    joining = xp.where(combined, males, 0.0)
    return xp.concatenate([females + joining, males - joining], axis=-1)
