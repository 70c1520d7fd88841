"""A simulated ASAP run with several fleets and discards, against ASAP's equations in plain form.

Its parameters are named here as ASAP has them: by block, with slopes that divide.
"""

from types import SimpleNamespace as Space

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import sca

NY, NA, FIRST = 12, 6, 2001
AGES, ONES = np.arange(1.0, NA + 1), np.ones(NY)
# Where the import keeps each curve's parameters.
HOLDERS = ["fleet_1.from_2001", "fleet_1.from_2005", "fleet_3", "fleet_4", "index_1", "index_3"]


def make_run():
    weight = np.outer(np.linspace(1, 0.8, NY), AGES**1.5 / 5)
    fleet = {"weight": 1.1 * weight, "discard_weight": 0.7 * weight, "start": 1, "end": NA}
    fleet |= {"released": np.zeros((NY, NA)), "mortality": 0, "lam": 1, "discard_lam": 1, "f": 0.1}
    fleet |= {"cv": np.linspace(0.2, 0.05, NY), "discard_cv": 0.3 * ONES, "size": 150 * ONES}
    fleet |= {"discard_size": 40 * ONES, "first_f": (0, 1), "f_steps": (0, 1)}
    limit = np.where(np.arange(NY)[:, None] < 5, [0.8, 0.4, 0, 0, 0, 0], [1, 0.7, 0.2, 0, 0, 0])
    fleets = [
        {"blocks": [1] * 4 + [2] * 4 + [1] * 4, "released": limit, "mortality": 0.6, "lam": 2},
        {"blocks": [2] * 6 + [1] * 6, "first_f": (2, 0.5), "f_steps": (3, 0.4), "start": 2},
        {"blocks": [3] * NY, "released": np.ones((NY, NA)), "mortality": 0.3, "discard_lam": 2},
        {"blocks": [4] * NY},
    ]
    index = {"weight": 0.9 * weight, "units": 2, "link": -1, "start": 1, "end": NA, "used": 1}
    index |= {"cv": 0.2 * ONES, "size": 100 * ONES, "lam": 1, "q": 0.01, "month": 4}
    index |= {"first_q": (0, 1), "q_steps": (2, 0.1), "curve": (2, [(2, 2, 0, 1), (0.6, 2, 0, 1)])}
    by_age = [(0.9, 2, 0, 1), (0.5, -1, 0, 1), (0.4, 2, 1, 0.5), *[(0.3, 2, 0, 1)] * 3]
    indices = [
        {"start": 2, "end": 5, "lam": 0.5},
        {"link": 2, "units": 1, "month": 7.5, "start": 3, "first_q": (1, 0.3)},
        {"curve": (1, by_age), "month": 10, "start": 2, "end": 4},
        {"used": 0},
    ]
    return Space(
        first_year=FIRST,
        m=np.outer(np.linspace(1, 1.2, NY), 0.4 * AGES**-0.3),
        weight=weight,
        maturity=np.tile([0.1, 0.5, 0.9, 1, 1, 1], (NY, 1)),
        spawning=0.3,
        blocks=[
            (2, [(2.2, 2, 1, 0.3), (0.5, 2, 2, 0.4)]),
            (1, [(0.2, 2, 0, 1), (0.5, 2, 3, 0.2), (0.8, -1, 0, 1), *[(1, -1, 0, 1)] * 3]),
            (3, [(1.2, 2, 1, 0.3), (0.4, -2, 0, 1), (3.5, 2, 0, 1), (0.8, 2, 1, 0.3)]),
            (2, [(3, -1, 0, 1), (0.7, -1, 0, 1)]),
        ],
        fleets=[Space(**fleet | own) for own in fleets],
        indices=[Space(**index | own) for own in indices],
        phases=[1] * 8,
        constants=1,
        recruit_cv=np.repeat([0.4, 0.7], NY // 2),
        recruit_lam=2,
        first_n=(1.5, 0.6),
        n_flag=2,
        n=1000 * np.exp(-0.5 * (AGES - 1)),
        s0=5000,
        s0_penalty=(1, 0.8),
        h=0.7,
        h_penalty=(2, 0.2),
    )


def curves_of(run):
    return [*run.blocks, run.indices[0].curve, run.indices[2].curve]


def draw(run, rng, sd):
    """Parameters about their guesses, where they are estimated."""

    def near(guess, free=True):
        return guess * np.exp(sd * rng.normal(size=np.shape(guess)) * free)

    deviations = np.log(near(ONES)) * 3
    rows = [np.array(own) for _, own in curves_of(run)]
    rows[-1][[0, 4, 5], 1] = -1  # outside its index's ages
    return Space(
        curves=[near(own[:, 0], own[:, 1] > 0) for own in rows],
        f=near(np.outer([fleet.f for fleet in run.fleets], ONES)),
        q=near(np.outer([index.q for index in run.indices[:3]], ONES)),
        n=near(run.n[1:]),
        deviations=deviations - deviations.mean(),
        s0=near(run.s0),
        h=near(run.h, run.phases[7] > 0),
    )


def shape(option, p):
    if option == 1:
        return p
    rising = 1 / (1 + np.exp(-(AGES - p[0]) / p[1]))
    values = rising if option == 2 else rising * (1 - 1 / (1 + np.exp(-(AGES - p[2]) / p[3])))
    return values / values.max()


def survivors(z):
    alive = np.exp(-np.append(0, np.cumsum(z[:-1])))
    return np.append(alive[:-1], alive[-1] / (1 - np.exp(-z[-1])))


def predict(run, p):
    shapes = np.array([shape(c[0], own) for c, own in zip(curves_of(run), p.curves, strict=True)])
    by_fleet = [shapes[np.array(fleet.blocks) - 1] for fleet in run.fleets]
    rates = []
    for fleet, f, selectivity in zip(run.fleets, p.f, by_fleet, strict=True):
        met = f[:, None] * selectivity
        rates.append([met * (1 - fleet.released), met * fleet.released * fleet.mortality])
    z = run.m + np.sum(rates, axis=(0, 1))
    eggs = run.weight * run.maturity
    r0 = p.s0 / (survivors(run.m[-1]) * np.exp(-run.spawning * run.m[-1]) @ eggs[-1])
    eggs = eggs * np.exp(-run.spawning * z)
    n, curve = np.zeros((NY, NA)), np.zeros(NY)
    n[0, 1:] = p.n
    for y in range(NY):
        s = n[max(y - 1, 0)] @ eggs[max(y - 1, 0)]
        curve[y] = 4 * p.h * r0 * s / ((1 - p.h) * p.s0 + (5 * p.h - 1) * s)
        n[y, 0] = curve[y] * np.exp(p.deviations[y])
        if y + 1 < NY:
            n[y + 1, 1:] = (n[y] * np.exp(-z[y]))[:-1]
            n[y + 1, -1] += n[y, -1] * np.exp(-z[y, -1])

    def series(owner, prefix, at_age, weight):
        at_age = at_age * ((owner.start <= AGES) & (owner.end >= AGES))
        shares = at_age / np.maximum(at_age.sum(1, keepdims=True), 1e-300)
        return owner, prefix, (at_age * weight).sum(1), shares

    seen, dying = [], n * (1 - np.exp(-z)) / z
    for fleet, (landed, lost) in zip(run.fleets, rates, strict=True):
        seen.append(series(fleet, "", landed * dying, fleet.weight))
        seen.append(series(fleet, "discard_", lost * dying, fleet.discard_weight))
    for i, q, own in zip(run.indices, p.q, [shapes[4], by_fleet[1], shapes[5]], strict=False):
        at_age = q[:, None] * own * n * np.exp(-z * (i.month - 1) / 12)
        seen.append(series(i, "", at_age, i.weight if i.units == 1 else 1))
    return Space(n=n, z=z, ssb=(n * eggs).sum(1), curve=curve, r0=r0, seen=seen)


def lognormal(ratio, lam, cv):
    return lam * np.sum(np.log(ratio) ** 2 / np.log(1 + np.square(cv))) / 2


def objective(run, p, log_equilibrium=True):
    stock, total = predict(run, p), 0.0
    for owner, prefix, totals, shares in stock.seen:
        own = {key.removeprefix(prefix): v for key, v in vars(owner).items() if prefix in key}
        total += lognormal((own["total"] + 1e-12) / (totals + 1e-12), own["lam"], own["cv"])
        observed = own["ages"] * ((owner.start <= AGES) & (owner.end >= AGES))
        observed = observed / np.maximum(observed.sum(1, keepdims=True), 1e-300)
        total -= own["size"] @ (observed * np.log(np.maximum(shares, 1e-15))).sum(1)
    total += lognormal(np.exp(p.deviations), run.recruit_lam, run.recruit_cv)
    total += run.recruit_lam * run.constants * np.log(stock.curve).sum()
    for (_, rows), values in zip(curves_of(run), p.curves, strict=True):
        total += sum(lognormal(v / row[0], *row[2:]) for row, v in zip(rows, values, strict=True))
    for fleet, f in zip(run.fleets, p.f, strict=True):
        total += lognormal(f[0] / fleet.f, *fleet.first_f)
        total += lognormal(f[1:] / f[:-1], *fleet.f_steps)
    for index, q in zip(run.indices, p.q, strict=False):
        total += lognormal(q[0] / index.q, *index.first_q)
        total += lognormal(q[1:] / q[:-1], *index.q_steps)
    total += lognormal(p.s0 / run.s0, *run.s0_penalty) + lognormal(p.h / run.h, *run.h_penalty)
    expected = run.n if run.n_flag == 2 else stock.curve[0] * survivors(stock.z[0])
    total += log_equilibrium * run.first_n[0] * np.log(expected).sum()
    return total + lognormal(stock.n[0] / expected, *run.first_n)


def simulated(**changes):
    run, rng = Space(**vars(make_run()) | changes), np.random.default_rng(1)
    for owner, prefix, totals, shares in predict(run, draw(run, rng, 0.1)).seen:
        setattr(owner, f"{prefix}total", totals * rng.lognormal(0, 0.1, NY))
        setattr(owner, f"{prefix}ages", shares * rng.gamma(30, size=(NY, NA)))
    run.indices[3].total, run.indices[3].ages = ONES, np.ones((NY, NA))
    run.indices[0].ages[:, 0] = 9  # outside its ages
    run.fleets[0].discard_ages[:, 4] = 2  # where none is released
    return run


def our_values(run, p):
    """By our names, and by year or age where they have one."""
    stock, years = predict(run, p), FIRST + np.arange(NY)
    ours = {"recruitment": dict(zip(years, stock.n[:, 0], strict=True)), "steepness": p.h}
    ours |= {"unfished_recruitment": stock.r0, "mean_recruitment": stock.r0}
    ours["initial_abundance"] = dict(zip(AGES, stock.n[0], strict=True))
    deviations = stock.n[0] / stock.curve[0] / survivors(stock.z[0])
    ours["initial_deviation"] = dict(zip(AGES, deviations, strict=True))
    for holder, (option, _), own in zip(HOLDERS, curves_of(run), p.curves, strict=True):
        ours[f"{holder}.selectivity"] = dict(zip(AGES, own, strict=False))
        if option > 1:
            for name, value in zip(("l50", "slope", "l50_down", "slope_down"), own, strict=False):
                ours[f"{holder}.{name}"] = 1 / value if "slope" in name else value
    for kind, values in (("fleet", p.f), ("index", p.q)):
        for number, own in enumerate(values, 1):
            for name in ("f", "catchability"):
                ours[f"{kind}_{number}.{name}"] = dict(zip(years, own, strict=True))
    return ours


def our_objective(model, ours):
    rows = model.priors().query("not prior.str.startswith('fixed')")
    places = rows["year"].fillna(rows["age"])
    rows = rows.assign(
        value=[
            ours[name] if pd.isna(place) else ours[name][place]
            for name, place in zip(rows["name"], places, strict=True)
        ]
    )
    at = sca.evaluate(model, rows[["name", "sex", "year", "age", "value"]])
    total = at.objective()["value"].sum()
    for key, prior in model.settings.priors.items():
        name, _, place = key.rstrip("]").partition("[")
        value = ours[name][int(place)] if place else ours[name]
        total += np.log(value / prior.median) ** 2 / 2 / prior.sd**2
    if sd := model.settings.stock.initial.sd:
        total += np.sum(np.log(list(ours["initial_deviation"].values())[1:]) ** 2) / 2 / sd**2
    return total, ssb_of(at)


def ssb_of(result):
    return result.timeseries().query("quantity == 'ssb'")["estimate"].to_numpy()


EQUILIBRIUM = {"n_flag": 1, "h": 1, "phases": [1] * 7 + [-1], "constants": 0}


@pytest.mark.parametrize("changes", [{}, pytest.param(EQUILIBRIUM, marks=pytest.mark.long)])
def test_the_objective_is_asaps_but_for_a_constant(import_run, changes):
    run, rng, gaps = simulated(**changes), np.random.default_rng(2), []
    model = import_run(run).model
    for _ in range(3):
        p = draw(run, rng, 0.1)
        ours, ssb = our_objective(model, our_values(run, p))
        assert ssb == pytest.approx(predict(run, p).ssb, rel=1e-10)
        gaps.append(ours - objective(run, p, log_equilibrium=False))
    assert np.ptp(gaps) < 1e-7


@pytest.mark.parametrize("rounds", [6, pytest.param(120, marks=pytest.mark.long)])
def test_any_valid_settings_import_with_one_set_of_parameters_a_block(import_run, rounds):
    rng = np.random.default_rng(rounds)
    for _ in range(rounds):
        run = simulated(phases=rng.choice([-1, 1], 8), h=rng.choice([0.7, 1]))
        run.recruit_lam, run.n_flag = rng.integers(3), rng.integers(1, 3)
        run.s0_penalty, run.first_n = (rng.integers(2), 0), (rng.integers(2), 1)
        for fleet in run.fleets:
            fleet.blocks = np.repeat(rng.integers(1, 4, 4), NY // 4)
            fleet.mortality = rng.choice([0, 0.5, 1])
            fleet.released = fleet.released * rng.choice([0, 1, 1], (NY, 1))
            fleet.discard_weight = fleet.discard_weight * rng.choice([0, 1, 1])
            fleet.end = rng.choice([4, NA, NA])
        for fleet in run.fleets[:3]:
            fleet.total = fleet.total * rng.choice([-1, 0, 1, 1], NY) * rng.choice([0, 1, 1])
        for index in run.indices:
            index.link = rng.choice([-1, 1, 2, 3, 4])
        settings = import_run(run).model.settings
        users = {f"fleet_{n}": fleet for n, fleet in enumerate(run.fleets, 1)}
        users |= {f"index_{n}": run.fleets[i.link - 1] for n, i in enumerate(run.indices[:3], 1)}
        pairs = {
            (block, settings.curve_in(name, year).name)
            for name, fleet in users.items()
            if name in settings.fisheries or run.indices[int(name[-1]) - 1].link > 0
            for year, block in enumerate(fleet.blocks, FIRST)
            if settings.curve_in(name, year).selectivity.parameters
        }
        assert len(pairs) == len(dict(pairs)) == len({name for _, name in pairs}) > 0


def asaps_mode(run):
    start = draw(run, np.random.default_rng(0), 0)
    moved = draw(run, np.random.default_rng(0), 0.1)
    free = [a != b for a, b in zip(start.curves, moved.curves, strict=True)]
    sizes = np.cumsum([*map(len, free), start.f.size, start.q.size, NA - 1, NY, 1])

    def unpack(x):
        *curves, f, q, n, deviations, s0, h = np.split(np.exp(x / 10), sizes)
        deviations = np.log(deviations) * (run.phases[2] > 0)
        return Space(
            curves=[a * b**c for a, b, c in zip(start.curves, curves, free, strict=True)],
            f=start.f * f.reshape(-1, NY),
            q=start.q * q.reshape(-1, NY),
            n=start.n * n,
            deviations=deviations - deviations.mean(),
            s0=start.s0 * s0[0],
            h=start.h * h[0] ** (run.phases[7] > 0),
        )

    found = minimize(
        lambda x: objective(run, unpack(x)), np.zeros(sizes[-1] + 1), options={"gtol": 1e-3}
    )
    return predict(run, unpack(found.x)).ssb


@pytest.mark.long
@pytest.mark.parametrize(
    ("changes", "lowest", "highest"),
    [
        ({}, -0.035, 0.035),
        ({"phases": [1, 1, -1, 1, 1, 1, 1, 1], "recruit_lam": 0}, -0.35, 0.35),
        (EQUILIBRIUM, 0.65, 6.25),
    ],
    ids=["curve", "no deviations", "equilibrium"],
)
def test_the_mode_is_asaps_unless_the_list_says_otherwise(import_run, changes, lowest, highest):
    """The bounds are the differences in SSB that docs/evidence/comparisons.md gives, in percent."""
    run = simulated(**changes)
    imported = import_run(run)
    fit = sca.fit(imported.model, "map", default_priors=False, progress=False)
    error = ssb_of(fit) / asaps_mode(run) - 1
    print(f"SSB differs by {100 * error.min():.3f}% to {100 * error.max():.3f}%")
    assert fit.converged
    assert lowest < 100 * error.min() and 100 * error.max() < highest
    if lowest > 0:
        assert "SSB tends to be higher here" in " ".join(str(imported).split())
