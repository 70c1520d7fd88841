"""Editing the invented SS3 model of one season, whose lines are found by their comments."""

import pandas as pd

CONTROL, DATA = "stock.ctl", "stock.dat"


def line(value, phase=-1, bounds="-99 99", prior="0 1 0", changes="0 0 0 0 0 0 0"):
    return f"{bounds} {value} {prior} {phase} {changes}"


def short(value, phase=-1, bounds="-99 99", prior="0 1 0"):
    return line(value, phase, bounds, prior, "")


def blocks(method):
    """The last columns of a line that has the blocks of 2003-2004 and 2005-2006."""
    return f"0 0 0 0 0 1 {method}"


def _change(files, name, comment, new):
    lines = (files.folder / name).read_text().splitlines()
    (at,) = [i for i, text in enumerate(lines) if text.endswith(f"# {comment}")]
    lines[at] = new(lines[at])
    (files.folder / name).write_text("\n".join(lines))


def put(files, comment, *texts, name=CONTROL):
    """In place of the line with that comment, which the last text keeps."""
    _change(files, name, comment, lambda _: "\n".join(texts) + f" # {comment}")


def before(files, comment, *texts, name=CONTROL):
    _change(files, name, comment, lambda old: "\n".join([*texts, old]))


def survey_by_age(files, pattern, *lines):
    put(files, "survey by age", pattern)
    put(files, "survey age 1", "")
    put(files, "survey age 2", *lines, "")


def estimates(imported):
    """parameters.csv, by names such as k[female] and recruitment_deviation[2001]."""
    table = pd.read_csv(imported.parameters, dtype=str).fillna("")
    within = table[["sex", "year", "age"]].apply(lambda row: ",".join(filter(None, row)), axis=1)
    names = table["name"] + within.map(lambda parts: f"[{parts}]" if parts else "")
    return dict(zip(names, table["value"].astype(float), strict=True))
