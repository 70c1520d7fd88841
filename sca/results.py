"""The fit that users hold: the stored fit, with advice and reports within reach."""

from pathlib import Path

from sca.advice.advised import AdvisedFit
from sca.files import FIT_FILES, new_folder, to_json, write_tables
from sca.inference.storage import write_tree


class Fit(AdvisedFit):
    """The result of `sca.fit` or `sca.open_fit`."""

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write `fit.nc`, `diagnostics.json`, `tables/` and `report.html`."""
        names = ("timeseries", "at_age", "objective", "parameters", "reference_points")
        with new_folder(folder, FIT_FILES, overwrite) as draft:
            write_tree(self._tree, draft / "fit.nc")
            (draft / "diagnostics.json").write_text(to_json(self.diagnostics), encoding="utf-8")
            write_tables({name: getattr(self, name)() for name in names}, draft)
