"""SS3's files for the invented stock of `ss3_loops`."""

import math
from itertools import product

import ss3_loops as loops
from ss3_loops import BLOCK, EDGES, YEARS, P

SD = 0.2  # of every index and discard
MIXING = 2  # seasons


def _text(*parts):
    def flat(part):
        return part if isinstance(part, str) else "\n".join(map(flat, part))

    return flat([part for part in parts if part]) + "\n"


def _words(values):
    return " ".join(f"{value:.12g}" for value in values)


def _tags(found):
    returns = [_words([*cell, fish]) for cell, fish in found.recaptures.items() if fish]
    return [
        f"1 {len(found.stock.tags)} {len(returns)} {MIXING} 99 # tags",
        *(_words([0, *own[:3], 0, *own[3:6]]) for own in found.stock.tags),
        *returns,
    ]


def _tag_parameters(stock):
    """Each kind's later lines mirror its first, but for the initial loss. Counts are Poisson."""

    def logit(share):
        return math.log(share / (1 - share))

    groups, fleets = len(stock.tags), sum(bool(own.rates) for own in stock.fleets)
    lines = [P(logit(own[6])) for own in stock.tags]
    lines += [P(logit(loops.SHEDDING), 3), *[P(0, -1001)] * (groups - 1)]
    lines += [P(1), *[P(5, -1000)] * (groups - 1)]
    lines += [P(logit(loops.REPORTING), 3), *[P(0, -1000)] * (fleets - 1), *[P(0)] * fleets]
    return lines if groups else []


def _data(found):
    stock, number = found.stock, {own.name: f for f, own in enumerate(found.stock.fleets, 1)}
    fleets, n = stock.fleets, len(stock.fleets)
    discarding = [own.name for own in fleets if own.discards]
    return _text(
        "# An invented stock. Its data are simulated, without error.",
        f"{YEARS[0]} {YEARS[-1]}\n{len(stock.months)} {_words(stock.months)} 2 # seasons",
        f"{stock.spawning} 2 {loops.OLDEST} {stock.areas} {n} # spawning, sexes, age and so on",
        [f"{'1 -1' if own.rates else '3 1'} {own.area} 1 0 {own.name}" for own in fleets],
        [
            _words([year if year in YEARS else -999, season, number[name], catch, 0.05])
            for (name, year, season), catch in found.catch.items()
        ],
        "-9999 0 0 0 0 # catch",
        [f"{number[own.name]} {own.units} 0 0" for own in fleets],
        [_words([y, month, number[name], x, SD]) for (name, y, month), x in found.index.items()],
        f"-9999 1 1 1 1 # indices\n{len(discarding)}",
        [f"{number[name]} 1 -2" for name in discarding],
        [
            _words([year, 1 + 12 * found.middle(season), number[name], amount, SD])
            for (name, year, season), amount in found.discards.items()
            if name in discarding and year in YEARS
        ],
        "-9999 0 0 0 0 # discards" * bool(discarding),
        f"0\n1\n1\n{_text(['-1 1e-7 0 0 0 0 1'] * n)}{len(EDGES)} {_words(EDGES)}",
        [
            _words([year, month, number[name], 3, 2, 100, *shares.ravel()])
            for (name, year, month), shares in found.samples.items()
            if year in (2001, 2003, 2006)
        ],
        "-9999" + " 0" * (5 + 2 * len(EDGES)) + " # lengths",
        "0 # age bins\n0\n0\n0",
        _tags(found) if stock.tags else "0 # tags",
        "0\n0\n999",
    )


def _long(p):
    deviations = f"{p.link} {YEARS[0]} {YEARS[-1]} 3" if p.link else "0 0 0 0"
    block = f"1 {p.block[0]}" if p.block else "0 0"
    low, high = (p.value / 3, p.value * 3) if p.value > 0.3 else (p.value - 3, p.value + 3)
    return f"{low:.3g} {high:.3g} {p.value} 0 1 0 {p.phase} 0 {deviations} {block}"


def _short(p):
    """The values and phases of its changes."""
    block = [(p.block[1], 2)] if p.block else []
    return block + [(loops.STEP_SD, -1), (0, -1)] * bool(p.link)


def _sections(stock):
    biology = []
    for sex, (i, pattern) in product((0, 1), enumerate(stock.biology)):
        cv = P(loops.CV if stock.offsets == 1 or not (sex or i) else 0)
        biology += [*pattern[sex], cv, cv, *map(P, stock.weights[i])]
        biology += [] if sex else map(P, (stock.mature_at[i], -0.5, 1, 0))
    biology += [*stock.shares, P(1), *(p for move in stock.moves for p in move[6:])]
    biology += [P(loops.FEMALES)] * len(stock.biology)
    retention = [loops.KEPT_AT, loops.KEPT_SCALE, 999, 0, -99, 1, loops.DYING, 0]
    return {
        "MGparm": biology,
        "SRparm": [P(loops.LOG_R0, 1), *map(P, (loops.STEEPNESS, 0.5, 0, 0))],
        "TG_parm": _tag_parameters(stock),
        "Q_parm": [P(loops.LOG_Q, 1)] * len(stock.fleets),
        "selparm": [
            p
            for own in stock.fleets
            for p in (P(own.l50, 2), P(8), *map(P, retention * own.discards))
        ],
    }


def _initial_f(stock):
    cells = product(stock.seasons, stock.fleets)
    return [rate for season, own in cells if (rate := own.rate(YEARS[0] - 1, season))]


def _control(stock):
    sections, n = _sections(stock), len(stock.fleets)
    moving = f"{len(stock.moves)}" + f" {stock.first_moving_age}" * bool(stock.moves)
    return _text(
        f"0 {len(stock.biology)} 1 # weight file, patterns, platoons",
        f"{stock.method} 1 {len(stock.settlements)} 0 # settlements",
        list(map(_words, stock.settlements)),
        f"{moving} # movements" * (stock.areas > 1),
        [_words(move[:6]) for move in stock.moves],
        f"1 1 {BLOCK[0]} {BLOCK[-1]} # blocks\n1\n1 1 1 1 1\n0 # M option",
        f"1 {loops.YOUNG_AGE} 999 -998 0 # growth\n0 0\n1 1 1 0\n{stock.offsets} # offsets",
        list(map(_long, sections["MGparm"])),
        [f"-9 9 {x} 0 1 0 {phase}" for p in sections["MGparm"] for x, phase in _short(p)],
        "0 0 0 0 0 0 0 0 0 0 # seasonal\n3 0 0",
        list(map(_long, sections["SRparm"])),
        f"2 {YEARS[0]} {YEARS[-1]} 2 1\n0 -1 -1 1 1990 1995 2010 2015 0 0 -5 5 0\n0.2 -2001",
        ("3 4 9" if stock.hybrid else "2 4 0.2 1 0") + " # F method",
        [f"0 3 {rate:.12g} 0 1 0 1" for rate in _initial_f(stock)],
        [f"{f + 1} 1 0 0 0 0" for f in range(n)],
        "-9999 0 0 0 0 0",
        list(map(_long, sections["Q_parm"])),
        [f"1 {2 * own.discards} 0 0" for own in stock.fleets] + ["0 0 0 0"] * n,
        list(map(_long, sections["selparm"])),
        f"0 # 2D AR1\n{int(bool(stock.tags))} # tag parameters",
        list(map(_long, sections["TG_parm"])),
        "-9999 1 0\n1 1\n-9999 1 1 1 1 # lambdas\n0\n999",
    )


def _par(stock):
    sections = _sections(stock)
    vectors = {
        name: [[p.value] for p in own] + [[x] for p in own for x, _ in _short(p)]
        for name, own in sections.items()
    }
    rates = (own.rate(y, s) for own, y, s in product(stock.fleets, YEARS, stock.seasons))
    vectors["F_rate"] = [[rate] for rate in rates if rate and not stock.hybrid]
    vectors["init_F"] = [[rate] for rate in _initial_f(stock)]
    vectors["recdev2"] = [loops.DEVIATIONS]
    vectors["parm_dev"] = [loops.STEPS for p in sections["MGparm"] if p.link]
    return _text(
        "# Invented values, and not SS3's output",
        [
            f"# {name}[{i}]:\n{_words(x)}"
            for name in vectors
            for i, x in enumerate(vectors[name], 1)
        ],
    )


def write(found, folder):
    folder.mkdir(exist_ok=True)
    (folder / "starter.ss").write_text("# An invented stock\nstock.dat\nstock.ctl\n0\n")
    (folder / "stock.dat").write_text(_data(found))
    (folder / "stock.ctl").write_text(_control(found.stock))
    (folder / "ss3.par").write_text(_par(found.stock))
    return folder
