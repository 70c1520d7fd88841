"""A slim fit leaves out what follows from the parameters' draws, and keeps enough to check it.

For each variable left out, the check holds a few whole draws, and then the mean size over all
draws, which notices a change that only a few of them feel.
"""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from sca.stored.fit_file import FORMAT_VERSION, SLIM_VERSION
from sca.stored.rounding import with_bulk_rounded

REBUILT = ("posterior", "log_likelihood")
CHECKED_DRAWS = 4
TOLERANCE = 1e-6  # twice the rounding of the stored draws; those rebuilt are compared unrounded
NEGLIGIBLE = 1e-10  # of the largest value in a variable
NOTE = "This fit is slim. sca.open_fit rebuilds this group from parameters/draws."


def is_slim(tree: xr.DataTree) -> bool:
    return "check_posterior" in tree.children


def checked_draws(count: int) -> np.ndarray:
    return np.linspace(0, count - 1, CHECKED_DRAWS).round().astype(int)


def _check_values(x: xr.Variable) -> xr.Variable:
    draws = x.to_numpy().reshape(-1, *x.shape[2:])
    size = np.where(np.isfinite(draws), np.abs(draws), 0.0).mean(0, keepdims=True)
    values = np.concatenate([draws[checked_draws(len(draws))], size])
    return xr.Variable(("check", *x.dims[2:]), values)


def check_of(group: xr.Dataset) -> xr.Dataset:
    checks = {name: _check_values(x.variable) for name, x in group.items()}
    return xr.Dataset(checks, group.coords).drop_vars(["chain", "draw"])


def _groups(tree: xr.DataTree) -> dict[str, xr.Dataset]:
    return {name: child.to_dataset() for name, child in tree.children.items()}


def slimmed(tree: xr.DataTree) -> xr.DataTree:
    groups = _groups(tree)
    for name in REBUILT:
        groups[f"check_{name}"] = check_of(groups[name])
        # An empty group, so that an earlier sca gets as far as asking for an upgrade.
        groups[name] = xr.Dataset(attrs={"note": NOTE})
    root = xr.Dataset(attrs=tree.attrs | {"sca_format_version": SLIM_VERSION})
    return xr.DataTree.from_dict({"/": root, **groups})


def restored(slim: xr.DataTree, rebuilt: Mapping[str, xr.Dataset]) -> xr.DataTree:
    """With only the variables that the fit had, since no others can be checked."""
    groups = _groups(slim)
    for name in REBUILT:
        added = set(rebuilt[name]) - set(groups.pop(f"check_{name}"))
        groups[name] = rebuilt[name].drop_vars(added)
    if slim.attrs.get("rounded"):  # the fits of earlier releases were not
        groups = with_bulk_rounded(groups)
    root = xr.Dataset(attrs=slim.attrs | {"sca_format_version": FORMAT_VERSION})
    return xr.DataTree.from_dict({"/": root, **groups})


def differences(
    slim: xr.DataTree, rebuilt: Mapping[str, xr.Dataset], *, every_draw: bool = True
) -> list[str]:
    """The variables that fail the check. `rebuilt` has every draw, or only the checked ones."""
    rows, found = slice(None if every_draw else CHECKED_DRAWS), []
    for group in REBUILT:
        stored, now = (
            x.isel(check=rows, missing_dims="ignore")
            for x in (slim[f"check_{group}"].to_dataset(), check_of(rebuilt[group]))
        )
        for name, then in stored.items():
            if name not in now or not _agree(then, now[name]):
                found.append(str(name) if group == "posterior" else f"{name} log likelihood")
    return found


def _agree(then: xr.DataArray, now: xr.DataArray) -> bool:
    if then.dims != now.dims or then.shape != now.shape:
        return False
    if not all(np.array_equal(then[axis], now[axis]) for axis in then.dims):
        return False
    values = then.to_numpy()
    floor = NEGLIGIBLE * np.abs(values[np.isfinite(values)]).max(initial=0.0)
    return np.allclose(now.to_numpy(), values, rtol=TOLERANCE, atol=floor, equal_nan=True)
