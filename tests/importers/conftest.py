"""Small invented files of each format, with round numbers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import stocks

import sca

SAMPLES = Path(__file__).parent / "samples"


class Sample:
    """A copy of one program's files, to edit and import."""

    def __init__(self, name, folder):
        self.program, self.folder, self.output = name.split("-")[0], folder / "in", folder / "out"
        self.folder.mkdir()
        for file in (SAMPLES / name).iterdir():
            (self.folder / file.name).write_bytes(file.read_bytes())

    def edit(self, name, old, new):
        """Returns the number of the line where the change begins."""
        text = (self.folder / name).read_text()
        assert text.count(old) == 1
        (self.folder / name).write_text(text.replace(old, new))
        return text[: text.index(old)].count("\n") + 1

    def run(self, name="", **options):
        path, self.written = self.folder / name, None
        return sca.import_model(self.program, path, self.output, overwrite=True, **options)

    def column(self, table, column, where):
        """From the files that were written, not from the model in memory."""
        self.written = self.written or sca.load(self.output)
        return self.written.spec.tables[table].query(where)[column].tolist()

    def lists(self, words):
        return words in " ".join((self.output / "not-carried-over.txt").read_text().split())


@pytest.fixture
def sample(tmp_path):
    return lambda program: Sample(program, tmp_path)


@pytest.fixture
def compare():
    """A converged fit's SSB beside a case's peer. With -s, prints the manual's comparison."""

    def beside(case, model, method, **options):
        fit = sca.fit(model, method, progress=False, **options)
        assert fit.converged
        ours = fit.timeseries().query("quantity == 'ssb'").set_index("year")["estimate"]
        peer = pd.read_csv(stocks.shared(f"cases/{case}") / "peer_results.csv")
        peer = peer.query("quantity == 'ssb'").astype({"year": int}).set_index("year")["value"]
        table = pd.DataFrame({"ours": ours, "peer": peer.loc[ours.index]})
        table["percent"] = error = 100 * (table["ours"] / table["peer"] - 1).abs()
        print(
            f"\n{case}, {method} {options}: SSB differs by a median {error.median():.2g}%, "
            f"most {error.max():.2g}% in {error.idxmax()}"
        )
        return table

    return beside


def asap_text(run):
    """A .dat file from a run, whose fleets and indices are namespaces of arrays by year."""
    fleets, indices, (ny, na) = run.fleets, run.indices, run.m.shape

    def each(items, *names):
        return [[getattr(item, name) for item in items] for name in names]

    def rows(option, own):
        unused = [[0, 0, 0, 0]]
        before = {1: 0, 2: na, 3: na + 2}[option]
        return unused * before + [list(row) for row in own] + unused * (na + 6 - before - len(own))

    weights = [*(w for f in fleets for w in (f.weight, f.discard_weight)), *[run.weight] * 4]
    pointers = np.arange(len(weights) + len(indices)) + 1
    years = np.arange(ny) + run.first_year
    parts = [
        [ny, run.first_year, na, len(fleets), len(run.blocks), len(indices)],
        *(run.m, 0, run.spawning, run.maturity, len(pointers), weights, each(indices, "weight")),
        *(pointers[: len(weights)], each(fleets, "blocks"), [option for option, _ in run.blocks]),
        [rows(*block) for block in run.blocks],
        *(each(fleets, "start", "end"), [1, na, 1, run.constants], each(fleets, "mortality")),
        [np.column_stack([f.ages, f.total]) for f in fleets],
        [np.column_stack([f.discard_ages, f.discard_total]) for f in fleets],
        *(each(fleets, "released"), each(indices, "units"), [2] * len(indices)),
        *(pointers[len(weights) :], each(indices, "month", "link"), [i.curve[0] for i in indices]),
        *(each(indices, "start", "end"), [1] * len(indices), each(indices, "used")),
        [rows(*i.curve) for i in indices],
        [np.column_stack([years, i.total, i.cv, i.ages, i.size]) for i in indices],
        *(run.phases, run.recruit_cv, each(indices, "lam"), each(fleets, "lam", "discard_lam")),
        np.swapaxes(each(fleets, "cv", "discard_cv", "size", "discard_size"), 1, 2),
        *(np.swapaxes(each(fleets, "first_f", "f_steps"), 1, 2), run.first_n, run.recruit_lam),
        *(np.swapaxes(each(indices, "first_q", "q_steps"), 1, 2), run.h_penalty, run.s0_penalty),
        *(run.n_flag, run.n, each(fleets, "f"), each(indices, "q"), [0, run.s0, run.h, 5, 0]),
        *([0] * (1 + len(fleets)), years[-1], [0] * 9, -23456),
    ]
    return "\n".join(" ".join(f"{value:.15g}" for value in np.ravel(part)) for part in parts)


@pytest.fixture
def import_run(tmp_path):
    def imported(run):
        (tmp_path / "run.dat").write_text(asap_text(run))
        return sca.import_model("asap", tmp_path / "run.dat", tmp_path / "out", overwrite=True)

    return imported


@pytest.fixture
def annual(sample):
    """The SS3 model of one season, without the .par that an added parameter would outdate."""
    files = sample("ss3-annual")
    (files.folder / "ss3.par").unlink()
    return files
