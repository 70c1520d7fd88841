"""Imported models against SAM's joint density, written out in loops on SAM's own parameters.

Between them, the configurations use the options that none of SAM's test stocks has.
"""

from types import SimpleNamespace as Space

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

import sca
from sca.posterior.pointwise import left_out_constant

YEARS, CATCH_YEARS, A = range(2001, 2009), range(2002, 2008), 5
NONE = [-1] * A


def survey(name, first, last, columns, time):
    """`columns` count from the stock's first age. None makes it an index of one number a year."""
    return Space(name=name, years=range(first, last + 1), columns=columns, time=time)


def index_row(key):
    return [key, -1, -1, -1, -1]


SHARED_KEYS = Space(
    surveys=[
        survey("Spring", 2001, 2008, range(3), (0.1, 0.4)),
        survey("Autumn", 2003, 2007, range(1, 5), (0.6, 0.9)),
        survey("Eggs", 2002, 2008, None, (0.5, 0.5)),
        survey("Acoustic", 2002, 2006, None, (0.3, 0.5)),
        survey("Count", 2004, 2008, None, (0.7, 0.9)),
        survey("Effort", 2001, 2007, None, (0, 1)),
    ],
    config={
        "minAge": 1,
        "maxAgePlusGroup": [1, 1, 1, 0, 0, 0, 0],
        "keyLogFsta": [[-1, 0, 1, 2, 1], *[NONE] * 6],
        "corFlag": 2,
        "keyLogFpar": [NONE, [0, 1, 0, -1, -1], [-1, 1, -1, 2, 2], *map(index_row, (3, 2, 4, 5))],
        "keyQpow": [NONE, [0, -1, 1, -1, -1], [-1, -1, -1, 0, -1], index_row(1), *[NONE] * 3],
        "keyVarF": [[-1, 0, 1, 0, 0], *[NONE] * 6],
        "keyVarLogN": [0, 1, 0, 1, 2],
        "keyVarObs": [
            [-1, 0, 1, 1, 0],
            [1, 2, 2, -1, -1],
            [-1, 3, 3, 3, 3],
            *map(index_row, (3, 4, 4, 5)),
        ],
        "obsCorStruct": ['"AR"', '"US"', '"AR"', *['"ID"'] * 4],
        "keyCorObs": [[-1, 0, 0, 0], ["NA", "NA", -1, -1], [-1, 1, 0, 1], *[[-1] * 4] * 4],
        "stockRecruitmentModelCode": 3,
        "constRecBreaks": [2003, 2005.5],
        "noScaledYears": 4,
        "keyScaledYears": [2006, 2003, 2004, 2007],
        "keyParScaledYA": [[0, 0, 0, 1, 1], [0, 0, 0, -1, 0], [2] * 5, [0, 0, 0, 3, 3]],
        "keyBiomassTreat": [-1, -1, -1, 0, 5, 6, 10],
    },
)
NO_PLUS_GROUP = Space(
    surveys=[
        survey("Spring", 2001, 2008, range(4), (0.1, 0.4)),
        survey("Autumn", 2002, 2007, range(1, 4), (0.6, 0.9)),
        survey("Landed", 2002, 2007, None, (0, 1)),
    ],
    config={
        "minAge": 0,
        "maxAgePlusGroup": [0, 0, 1, 0],
        "keyLogFsta": [[2, 1, 0, 0, -1], *[NONE] * 3],
        "corFlag": 4,
        "keyLogFpar": [NONE, [0, 1, 2, 2, -1], [-1, 3, 4, 4, -1], index_row(5)],
        "keyVarF": [[0] * 5, *[NONE] * 3],
        "keyVarLogN": [0, 1, 1, 1, 1],
        "keyVarObs": [[0, 0, 0, 0, -1], [1, 2, 2, 2, -1], [-1, 2, 3, 3, -1], index_row(0)],
        "obsCorStruct": ['"ID"', '"ID"', '"ID"', '"ID"'],
        "predVarObsLink": [NONE, [-1, 0, 0, 1, "NA"], ["NA", 1, 1, 1, "NA"], ["NA"] * 5],
        "stockRecruitmentModelCode": 62,
        "keyBiomassTreat": [-1, -1, -1, 1],
    },
)


def changed(case, **entries):
    return Space(surveys=case.surveys, config=case.config | entries)


CASES = {
    "shared keys": SHARED_KEYS,
    "no plus group": NO_PLUS_GROUP,
    "walk": changed(SHARED_KEYS, stockRecruitmentModelCode=0, corFlag=1),
    "Beverton-Holt": changed(SHARED_KEYS, stockRecruitmentModelCode=2, corFlag=0, minAge=2),
    "Ricker at age 0": changed(NO_PLUS_GROUP, stockRecruitmentModelCode=1, corFlag=2),
}


def lines(rows):
    return "".join(" ".join(map(str, np.atleast_1d(row))) + "\n" for row in rows)


def write(case, folder, rng):
    """Random data in SAM's files. The catch starts a year late, and M ends a year early."""
    first = case.config["minAge"]
    data = Space(**{name: rng.uniform(0.1, 0.9, (8, A)) for name in ("sw", "mo", "nm", "pf", "pm")})
    data.nm[-1], data.mo[:, 0] = data.nm[-2], 0.1 * (first > 0)
    data.cw, data.cn = rng.uniform(0.5, 2, (6, A)), rng.uniform(20, 90, (6, A))
    data.cn[1, 2], data.cn[3, 1] = 0, -1
    for name, values in vars(data).items():
        years = {"cn": CATCH_YEARS, "cw": CATCH_YEARS, "nm": YEARS[:-1]}.get(name, YEARS)
        head = ["Invented", "", (years[0], years[-1]), (first, first + A - 1), 1]
        (folder / f"{name}.dat").write_text(lines([*head, *values[: len(years)]]))

    rows, data.surveys = ["Invented", 120], []
    for own in case.surveys:
        ages = (first + own.columns[0], first + own.columns[-1]) if own.columns else (-1, -1)
        values = rng.uniform(20, 90, (len(own.years), len(own.columns or [0])))
        values[2, -1], effort = 0, rng.uniform(0.5, 3, (len(own.years), 1))
        rows += [own.name, (own.years[0], own.years[-1]), (1, 1, *own.time), ages]
        rows += list(np.hstack([effort, values * effort]))
        data.surveys.append(values)
    (folder / "survey.dat").write_text(lines(rows))

    config = case.config | {"maxAge": first + A - 1, "fbarRange": [first + 1, first + 3]}
    (folder / "model.cfg").write_text(
        "".join(f"${name}\n{lines(np.atleast_2d(values))}" for name, values in config.items())
    )
    return data


def draw_parameters(rng):
    """On SAM's scales, with more of each than any configuration has keys."""
    means = {"logFpar": -1, "logQpow": 0, "logSdLogFsta": -0.7, "logSdLogN": -0.4}
    means |= {"logSdLogObs": -0.3, "transfIRARdist": 0, "logScale": 0, "predVarObs": -0.3}
    p = Space(**{name: rng.normal(mean, 0.2, 6) for name, mean in means.items()})
    p.rho, p.unstructured, p.levels, p.phi = 0.6, [0.5, -0.3, 0.8], [6.2, 5.7, 6.0], 0.4
    p.alpha, p.beta = 9.0, 0.002
    p.n, p.f = rng.normal(6 - 0.5 * np.arange(A), 0.2, (8, A)), rng.normal(-1, 0.1, (8, 3))
    p.missing_error = 0.3
    return p


class Sam:
    """The joint negative log density, as `total`."""

    def __init__(self, case, data, p):
        self.case, self.data, self.p = case, data, p
        self.c = c = Space(**{"keyQpow": [NONE] * 7, "predVarObsLink": [NONE] * 7} | case.config)
        self.states, self.N = c.keyLogFsta[0], np.exp(p.n)
        self.F = np.array([[np.exp(f[k]) if k >= 0 else 0 for k in self.states] for f in p.f])
        self.Z = self.F + data.nm
        self.catch = self.N * self.F / self.Z * (1 - np.exp(-self.Z))
        alive = self.N * np.exp(-data.pf * self.F - data.pm * data.nm)
        self.ssb = (alive * data.mo * data.sw).sum(1)
        self.total = sum(self.processes(y) for y in range(1, 8)) + sum(self.observations())

    def processes(self, y):
        c, p = self.c, self.p
        apart = abs(np.arange(3)[:, None] - np.arange(3))
        off = {0: 0, 1: p.rho, 2: p.rho**apart, 4: 0.99}[c.corFlag]
        sd = np.exp([p.logSdLogFsta[c.keyVarF[0][self.states.index(k)]] for k in range(3)])
        covariance = np.where(apart == 0, 1, off) * np.outer(sd, sd)
        left = self.N[y - 1] * np.exp(-self.Z[y - 1])
        older = [*left[:3], left[3] + c.maxAgePlusGroup[0] * left[4]]
        numbers = norm([self.recruits(y), *np.log(older)], np.exp(p.logSdLogN[c.keyVarLogN]))
        steps = multivariate_normal(p.f[y - 1], covariance)
        return -numbers.logpdf(p.n[y]).sum() - steps.logpdf(p.f[y])

    def recruits(self, y):
        c, p = self.c, self.p
        ssb, last = self.ssb[max(y - c.minAge, 0)], p.n[y - 1, 0]
        return {
            0: last,
            1: np.log(p.alpha * ssb) - p.beta * ssb,
            2: np.log(p.alpha * ssb / (1 + p.beta * ssb)),
            3: p.levels[sum(x < YEARS[y] for x in self.case.config.get("constRecBreaks", []))],
            62: p.levels[0] + p.phi * (last - p.levels[0]),
        }[c.stockRecruitmentModelCode]

    def observations(self):
        c, p = self.c, self.p
        fished = [a for a in range(A) if self.states[a] >= 0]
        for year, row in zip(CATCH_YEARS, self.data.cn, strict=True):
            logs = np.log(self.catch[year - 2001, fished])
            if year in self.case.config.get("keyScaledYears", []):
                keys = c.keyParScaledYA[c.keyScaledYears.index(year)]
                logs -= [p.logScale[keys[a]] if keys[a] >= 0 else 0 for a in fished]
            yield self.errors(0, fished, row[fished], logs)
        for fleet, own in enumerate(self.case.surveys, 1):
            for year, row in zip(own.years, self.data.surveys[fleet - 1], strict=True):
                columns = list(own.columns or [0])
                logs = np.log(self.measured(fleet, own, year - 2001))
                for i, a in enumerate(columns):
                    power, q = c.keyQpow[fleet][a], c.keyLogFpar[fleet][a]
                    logs[i] *= np.exp(p.logQpow[power]) if power >= 0 else 1
                    logs[i] += p.logFpar[q] if q >= 0 else 0
                yield self.errors(fleet, columns, row, logs)

    def measured(self, fleet, own, y):
        alive = self.N[y] * np.exp(-np.mean(own.time) * self.Z[y])
        if own.columns:
            last = own.columns[-1]
            oldest = alive[last:].sum() if self.c.maxAgePlusGroup[fleet] else alive[last]
            return [*alive[own.columns[0] : last], oldest]
        code = self.c.keyBiomassTreat[fleet]
        if code == 1:
            return [self.catch[y] @ self.data.cw[y - 1]]
        amounts = {0: self.ssb[y], 5: alive @ self.data.sw[y], 6: alive.sum()}
        return [amounts.get(code, self.F[y, 1:4].mean())]

    def correlation(self, fleet, columns):
        if self.c.obsCorStruct[fleet] == '"AR"':
            gaps = [np.exp(self.p.transfIRARdist[self.c.keyCorObs[fleet][a]]) for a in columns[:-1]]
            place = np.cumsum([0, *gaps])
            return 0.5 ** abs(place[:, None] - place)
        root = np.eye(len(columns))
        if self.c.obsCorStruct[fleet] == '"US"':
            root[np.tril_indices(3, -1)] = self.p.unstructured
        root /= np.linalg.norm(root, axis=1, keepdims=True)
        return root @ root.T

    def errors(self, fleet, columns, observed, logs):
        links = [self.c.predVarObsLink[fleet][a] for a in columns]
        links = [-1 if link == "NA" else link for link in links]
        sd = np.exp([self.p.logSdLogObs[self.c.keyVarObs[fleet][a]] for a in columns])
        for i, link in enumerate(links):
            if link >= 0:
                sd[i] = np.log(1 + sd[i] * np.exp((np.exp(self.p.predVarObs[link]) - 1) * logs[i]))
                sd[i] **= 0.5
        # Without a link, a missing value integrates to 1 and so can be left out.
        seen = (observed > 0) | (max(links) >= 0)
        errors = np.where(
            observed > 0, np.log(np.maximum(observed, 1)) - logs, self.p.missing_error
        )
        covariance = (self.correlation(fleet, columns) * np.outer(sd, sd))[np.ix_(seen, seen)]
        return -multivariate_normal(cov=covariance).logpdf(errors[seen]) if seen.any() else 0


def curve_parameters(sam):
    """Steepness and unfished recruitment, by the first year's biology."""
    p, data, code = sam.p, sam.data, sam.c.stockRecruitmentModelCode
    alive = np.exp(-np.cumsum([0, *data.nm[0, :-1]]))
    alive[-1] /= 1 - sam.c.maxAgePlusGroup[0] * np.exp(-data.nm[0, -1])
    per_recruit = (alive * np.exp(-data.pm[0] * data.nm[0]) * data.mo[0] * data.sw[0]).sum()
    slope = p.alpha * per_recruit
    ssb = (np.log(slope) if code == 1 else slope - 1) / p.beta
    steepness = 0.2 * slope**0.8 if code == 1 else slope / (4 + slope)
    return {"unfished_recruitment": ssb / per_recruit, "steepness": steepness}


def our_value(sam, name, year, age):
    """One of our parameters, from SAM's. One with no age has that of its fleet's first."""
    c, p, code = sam.c, sam.p, sam.c.stockRecruitmentModelCode
    owner, _, word = name.removeprefix("index.").partition(".")
    names = ["catch", *(own.name for own in sam.case.surveys)]
    fleet = names.index(owner) if owner in names else 0
    fished = [a for a in range(A) if sam.states[a] >= 0]
    columns = (sam.case.surveys[fleet - 1].columns or [0]) if fleet else fished
    a, y = columns[0] if age is None else age - c.minAge, 0 if year is None else year - 2001

    if name in ("recruitment", "initial_abundance", "survivors"):
        return sam.N[y, 0 if age is None else a]
    if name in ("recruitment.sd", "recruitment.deviations.sd"):
        return np.exp(p.logSdLogN[c.keyVarLogN[0]]) / (1 - p.phi**2 * (code == 62)) ** 0.5
    if name == "survival.sd":
        return np.exp(p.logSdLogN[c.keyVarLogN[1 if age is None else a]])
    if name in ("unfished_recruitment", "steepness"):
        return curve_parameters(sam)[name]
    if name == "mean_recruitment":
        return np.exp(sam.recruits(7) if code == 3 else p.levels[0])
    if name == "recruitment_regime":
        return np.exp(sam.recruits(y) - sam.recruits(7))
    if word.startswith("error_partial_correlation"):
        root, younger = (
            np.linalg.cholesky(sam.correlation(fleet, columns)),
            int(word[-1]) - c.minAge,
        )
        return root[a, younger] / np.linalg.norm(root[a, younger:])
    if word == "error_scale":  # without a link it is the square of the CV
        linked, sd = c.predVarObsLink[fleet][a] >= 0, np.exp(p.logSdLogObs[c.keyVarObs[fleet][a]])
        return sd if linked else np.expm1(sd**2)
    if word == "error_correlation":
        return 0.5 ** np.exp(p.transfIRARdist[c.keyCorObs[fleet][a]])
    if word == "catch_multiplier":
        return np.exp(p.logScale[c.keyParScaledYA[c.keyScaledYears.index(year)][a]])
    plain = {"f_at_age": sam.F[y, a], "f_at_age.age_correlation": p.rho, "year_correlation": p.phi}
    plain["missing_error"] = np.exp(p.missing_error)
    if word in plain:
        return plain[word]
    values, keys = {
        "f_at_age.sd": (p.logSdLogFsta, c.keyVarF),
        "catchability": (p.logFpar, c.keyLogFpar),
        "catchability_at_age": (p.logFpar, c.keyLogFpar),
        "catchability_power": (p.logQpow, c.keyQpow),
        "error_sd": (p.logSdLogObs, c.keyVarObs),
        "sd": (p.logSdLogObs, c.keyVarObs),
        "variance_power": (p.predVarObs, c.predVarObsLink),
    }[word]
    return np.exp(values[keys[fleet][a]])


def count_of_sam(sam):
    """Its fixed effects: each key that is in use, and those of correlation and recruitment."""
    config, code = sam.case.config, sam.c.stockRecruitmentModelCode
    keyed = [name for name in config if name[:6] in ("keyVar", "keyCor", "keyPar", "predVa")]
    keyed += [name for name in ("keyLogFpar", "keyQpow") if name in config]
    count = sum(len(set(map(str, np.ravel(config[name]))) - {"-1", "NA"}) for name in keyed)
    count += (sam.c.corFlag in (1, 2)) + 3 * sam.c.obsCorStruct.count('"US"')
    return count + {0: 0, 3: 3}.get(code, 2)


@pytest.mark.usefixtures("quick_compiling")
@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.long] * (i > 0)) for i, name in enumerate(CASES)],
)
def test_the_joint_density_is_that_of_sam(name, tmp_path):
    case, rng = CASES[name], np.random.default_rng(1)
    sam = Sam(case, write(case, tmp_path, rng), draw_parameters(rng))
    model = sca.load(sca.import_model("sam", tmp_path, tmp_path / "out").path)

    parameters = model.spec.parameters
    table = model.priors()[["name", "sex", "year", "age"]]
    table["value"] = [
        p.start if p.fixed else our_value(sam, p.key.name, p.key.year, p.key.age)
        for p in parameters
    ]
    result = sca.evaluate(model, table)

    ours = result.objective()["value"].sum() + left_out_constant(model.spec)
    assert ours == pytest.approx(sam.total, rel=1e-10)
    series = result.timeseries().set_index("quantity")["estimate"]
    assert series["ssb"].tolist() == pytest.approx(sam.ssb, rel=1e-10)
    assert series["fbar"].tolist() == pytest.approx(sam.F[:, 1:4].mean(1), rel=1e-10)
    assert sum(not p.fixed and not p.is_random for p in parameters) == count_of_sam(sam)
