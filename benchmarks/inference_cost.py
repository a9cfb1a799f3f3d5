"""The CPU time of small-sample inference on a million weighted rows in 50 clusters.

    python benchmarks/inference_cost.py

Prints the Markdown table of docs/standard-errors.md. Each figure is the least of three runs.
"""

from __future__ import annotations

import time
import timeit
from functools import partial

import numpy as np
import pandas as pd

from weighted_fe import feols

ROWS = 1_000_000
EFFECTS = {"cluster": "g", "cluster + 20 years": "g + year", "100,000 nested units + 20 years": "unit + year"}


def main() -> None:
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(ROWS, 3)), columns=["y", "x", "z"])
    data = data.assign(g=np.arange(ROWS) % 50, year=rng.integers(20, size=ROWS), w=rng.lognormal(size=ROWS))
    data["unit"] = data["g"] + 50 * rng.integers(2_000, size=ROWS)
    print("| Effects | Fit | `wild_test`, 9,999 draws | Pairs, 999 draws | CR3 | CR2 |\n|---|" + "--:|" * 5)
    for name, effects in EFFECTS.items():
        fit = partial(feols, f"y ~ x + z | {effects}", data, weights="w", cluster="g")
        results = fit()
        calls = [fit, partial(results.wild_test, "x"), results.bootstrap]
        calls += [partial(results.fit, vcov={kind: "g"}) for kind in ("CR3", "CR2")]
        seconds = [min(timeit.repeat(call, timer=time.process_time, repeat=3, number=1)) for call in calls]
        print(f"| {name} | {' | '.join(f'{s:.2f}' for s in seconds)} |", flush=True)


if __name__ == "__main__":
    main()
