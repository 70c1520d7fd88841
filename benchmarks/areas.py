"""What areas cost: the gradient of the simulated Illinois stock in one area, and in four.

    uv run benchmarks/areas.py

Each area has its own recruits, growth, fleets and data. Movement is estimated between each pair.
"""

import json
import os
from itertools import permutations

import pandas as pd
from probes import ILLINOIS, time_gradients

import sca
from sca.inputs.model_file import as_written


def illinois_in(areas: list[str]) -> sca.Model:
    one = sca.load(ILLINOIS)
    keys = as_written(one.settings)
    keys["stock"] |= {"areas": areas, "recruitment_by_area": True}
    keys["growth"]["by_area"] = True
    keys["movement"] = {
        f"{source}_to_{destination}": {"source": source, "destination": destination}
        for source, destination in permutations(areas, 2)
    }
    for kind in ("fisheries", "surveys"):
        fleets = keys[kind].items()
        keys[kind] = {f"{x}_{name}": own | {"area": x} for name, own in fleets for x in areas}
    keys["priors"] = {f"{x}_{name}": own for name, own in keys["priors"].items() for x in areas}
    tables = {
        name: pd.concat(table.assign(fleet=f"{x}_" + table["fleet"]) for x in areas)
        for name, table in one.tables.items()
        if len(table)
    }
    return sca.load(keys, tables)


if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    found = time_gradients({"one": sca.load(ILLINOIS), "four": illinois_in(list("abcd"))})
    one, four = (found[name]["gradient_seconds"] for name in ("one", "four"))
    print(json.dumps({"measure": "gradient with four areas over one", "ratio": four / one} | found))
