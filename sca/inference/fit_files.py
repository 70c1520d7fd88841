"""Read and write a fit's file, ordinary or slim. Only a slim one waits for JAX."""

import warnings
from pathlib import Path

import xarray as xr

from sca.errors import InputError
from sca.stored.fit import StoredFit
from sca.stored.fit_file import read_tree, record, write_tree
from sca.stored.slim import checked_draws, differences, is_slim, restored, slimmed

NAMED = 4  # of the variables that differ


def read_fit(path: str | Path) -> xr.DataTree:
    """The whole fit, from its folder or its file."""
    tree = read_tree(path)
    if not is_slim(tree):
        return tree

    from sca.inference.rebuilding import rebuild

    fit = StoredFit(tree)
    if fit._values().shape[1] != len(fit.model.spec.keys):
        raise _cannot_rebuild(path, tree, ["parameters"])
    rebuilt = rebuild(fit, tree["parameters"]["draws"].to_numpy())
    if changed := differences(tree, rebuilt):
        raise _cannot_rebuild(path, tree, changed)
    return restored(tree, rebuilt)


def _cannot_rebuild(path: str | Path, tree: xr.DataTree, changed: list[str]) -> InputError:
    version = record(tree, "versions")["sca-fish"]
    return InputError(
        f"{path}: is a slim fit, and rebuilding it gives other numbers than it had, in "
        f"{_some(changed)}. An equation of sca or of a plug-in has changed since. Refit; or, with "
        f"sca-fish {version} and the plug-ins of that time, write it out whole by "
        "sca.open_fit(path).save(folder)."
    )


def _some(names: list[str]) -> str:
    more = f" and {len(names) - NAMED} more" if len(names) > NAMED else ""
    return ", ".join(names[:NAMED]) + more


def write_fit(fit: StoredFit, path: Path, *, slim: bool = False) -> None:
    """A mode has no draws to leave out, so its file is always the ordinary one."""
    if not slim or fit._at_mode:
        write_tree(fit._tree, path)
        return
    tree = slimmed(fit._tree)
    doubt = _why_not_slim(fit, tree)
    write_tree(fit._tree if doubt else tree, path)
    if doubt:
        warnings.warn(
            f"slim: this fit is stored whole, because it could not be rebuilt ({doubt}).",
            stacklevel=3,
        )


def _why_not_slim(fit: StoredFit, tree: xr.DataTree) -> str | None:
    """A fit that was made with other equations would be lost in a slim file."""
    from sca.inference.rebuilding import rebuild

    values = fit._values()
    try:
        rebuilt = rebuild(fit, values[None, checked_draws(len(values))])
    except Exception as error:  # whatever it is, the whole fit can still be written
        return f"{type(error).__name__}: {error}"
    changed = differences(tree, rebuilt, every_draw=False)
    return f"today's equations give other numbers in {_some(changed)}" if changed else None
