"""Each quick route to the report gives what the plain one does."""

import copy
import pickle
import threading
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import sca
from sca.advice import rows
from sca.advice.normal_draws import normal_draws
from sca.pages import charts
from sca.pages.style import render
from sca.posterior import compiling
from sca.report.checks.psis import leave_one_out
from sca.report.documents import ahead, catch_options
from sca.report.first_runs import first_runs
from sca.stored.arviz_loading import import_arviz


@pytest.mark.parametrize("draws", [25, 900])  # between squares, its versions round the tail apart
def test_psis_is_that_of_arviz_for_light_and_heavy_tails(draws):
    az, rng = import_arviz(), np.random.default_rng(0)
    values = stats.norm.logpdf([0.0, 1, 3, 8], rng.normal(size=(4, draws, 1)) * [0.1, 0.5, 1, 2])
    group = xr.Dataset({"all": (("chain", "draw", "row"), values)})
    groups, old = {"posterior": group, "log_likelihood": group}, az.__version__.startswith("0.")
    data = az.InferenceData(**groups) if old else xr.DataTree.from_dict(groups)
    with pytest.warns(UserWarning, match="Pareto"):
        theirs = az.loo(data, pointwise=True, reff=1.0)
    elpd, k = leave_one_out(values)
    assert k.min() < 0.7 < k.max()
    assert k == pytest.approx(theirs.pareto_k.to_numpy(), rel=1e-8)
    assert elpd == pytest.approx((theirs.loo_i if old else theirs.elpd_i).to_numpy(), rel=1e-8)


def test_a_tail_of_ties_has_no_pareto_shape():
    """Three draws in 100 halve the likelihood, so the raw weights' harmonic mean stands."""
    elpd, k = leave_one_out(np.log(np.repeat([0.5, 1.0], [3, 97])).reshape(1, 100, 1))
    assert (elpd[0], k[0]) == (pytest.approx(np.log(100 / 103)), np.inf)


CHANGES = {
    "none": lambda ax: None,
    "upside down": lambda ax: ax.set_ylim(3, 0.3),
    "every tick": lambda ax: ax.tick_params(labelrotation=30, top=True, labeltop=True),
    "one tick": lambda ax: ax.get_xticklabels()[2].set_color("red"),
    "grid": lambda ax: ax.grid(True),
    "minor": lambda ax: ax.minorticks_on(),
    "log": lambda ax: ax.set(yscale="log", ylim=(0.1, 10)),
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_ticks_are_drawn_as_matplotlib_draws_them(change, monkeypatch):
    def drawn():
        table = pd.DataFrame({"year": [1990, 2004], "estimate": [1, 2], "lower": 0.5, "upper": 3})
        figure = charts.lines(table, "SSB")
        change(figure.axes[0])
        return figure

    quick = render(drawn(), "svg")
    monkeypatch.setattr(charts, "draw_quickly", lambda axis: None)
    assert quick == render(drawn(), "svg")


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda own: pickle.loads(pickle.dumps(own))])
def test_a_copy_of_a_figure_draws_its_own_ticks(clone):
    other = clone(charts.panels()[0])
    other.axes[0].set_xlim(700, 900)
    assert b">800<" in render(other, "svg")


def test_a_row_that_repeats_is_run_once(monkeypatch):
    run = []

    def over_draws(function, design, first, second, cores):
        run.append(len(first))
        return {"sum": first.sum(1) + second}

    monkeypatch.setattr(rows, "over_draws", over_draws)
    first = np.array([[1, 2], [1, 2], [1, 2], [5, 2], [1, 2]])
    found = rows.over_rows(None, None, first, np.array([0, 0, 10, 10, 0]))
    assert (found["sum"].tolist(), run) == ([3, 3, 13, 17, 3], [4])


def test_a_normal_draw_is_levelled_once_for_each_seed(monkeypatch):
    class Mode:
        curve = SimpleNamespace(deviations=True, level="r0")
        settings = SimpleNamespace(recruitment=curve, solved_fisheries=["trawl"])
        level = SimpleNamespace(key=SimpleNamespace(name="r0"), fixed=False)
        model = SimpleNamespace(spec=SimpleNamespace(settings=settings, parameters=[level]))

        def _values(self):
            return np.zeros((1, 1))

        def _normal_values(self, count, seed, share=1.0):
            return share * (100.0 * seed + np.arange(count)[:, None])

    def levelled(spec, mode, drawn, near, share):
        counts.append(len(drawn))
        return drawn + near / share

    fit, counts = Mode(), []
    monkeypatch.setattr("sca.posterior.levelling.levelled", levelled)
    for count, seed in [(2, 0), (5, 0), (3, 0), (3, 1)]:
        expected = 2 * (100 * seed + np.arange(count))
        assert normal_draws(fit, count, seed)[:, 0] == pytest.approx(expected)
    assert counts == [2, 3, 3]


@pytest.mark.thorough
def test_the_page_is_the_same_on_one_core_and_after_a_job_fails(small_nuts, tmp_path, monkeypatch):
    usual, failed = catch_options.default_options, []

    def fails_ahead(fit):
        if threading.current_thread() is not threading.main_thread():
            failed.append(True)
            raise MemoryError
        return usual(fit)

    def page(cores, name):
        monkeypatch.setattr(ahead, "available_cores", lambda: cores)
        return sca.Fit(small_nuts._tree).report(tmp_path / name)[0].read_bytes()

    alone = page(1, "one")
    assert page(4, "four") == alone
    monkeypatch.setattr(catch_options, "default_options", fails_ahead)
    assert page(4, "failing") == alone
    assert failed


@pytest.mark.thorough
def test_after_the_first_runs_a_report_compiles_nothing(small_nuts, tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "_programs", type(compiling._programs)())
    for step in first_runs(small_nuts.model, small_nuts._values()[0]):
        step()
    ready = set(compiling._programs)
    sca.Fit(small_nuts._tree).save(tmp_path / "out")
    assert set(compiling._programs) == ready


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore::sca.errors.ConvergenceWarning")
@pytest.mark.parametrize(("cores", "rehearsals"), [(1, 0), (2, 1)])
def test_preparing_the_report_changes_no_draw_even_if_it_fails(
    small, monkeypatch, cores, rehearsals
):
    modes = []

    def failing_runs(model, mode):
        modes.append(mode)
        return [lambda: 1 / 0]

    monkeypatch.setattr("sca.report.first_runs.first_runs", failing_runs)
    options = {"draws": 20, "warmup": 20, "cores": cores, "progress": False}
    prepared = sca.fit(small, prepare_report=True, **options)
    assert np.array_equal(prepared._values(), sca.fit(small, **options)._values())
    assert len(modes) == rehearsals
    assert all(np.array_equal(mode, prepared.parameters()["value"]) for mode in modes)
