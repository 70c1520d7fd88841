"""How the time of `sca.biology.prepare` grows from 100,000 fish records to a million."""

import argparse
import json
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from sca import biology

TARGET_RATIO = 12


def simulated_fish(n: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    age, female = np.minimum(rng.geometric(0.35, n), 12), rng.random(n) < 0.5
    mean = np.where(female, 330, 260) * (1 - np.exp(-0.3 * (age + 0.3)))
    length = (mean * rng.lognormal(0, 0.1, n)).round()
    return pd.DataFrame(
        {
            "fleet": rng.choice(["gillnet", "trawl"], n),
            "year": rng.integers(2001, 2021, n),
            "sex": np.where(female, "F", "M"),
            "length_mm": length,
            "age": np.where(rng.random(n) < 0.3, age, np.nan),
            "weight_g": (4e-6 * length**3.2 * rng.lognormal(0, 0.1, n)).round(1),
            "mature": (rng.logistic(178, 15, n) < length).astype(int),
        }
    )


def seconds(path: Path, repeats: int) -> float:
    """From the file to the tables and settings. Start-up and figures are left out."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        biology.prepare(path)
        times.append(time.perf_counter() - start)
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a smoke test on few records")
    quick = parser.parse_args().quick
    sizes = (2_000, 20_000) if quick else (100_000, 1_000_000)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder) / f"{n}.csv" for n in sizes]
        for n, path in zip(sizes, paths, strict=True):
            simulated_fish(n).to_csv(path, index=False)
        biology.prepare(paths[0])  # loads SciPy, which would flatter the ratio
        small, large = (seconds(path, 1 if quick else 3) for path in paths)
    figures = {
        "records": sizes,
        "seconds": [round(small, 3), round(large, 3)],
        "ratio": round(large / small, 2),
        "target_ratio": TARGET_RATIO,
        "met": None if quick else large / small <= TARGET_RATIO,
    }
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
