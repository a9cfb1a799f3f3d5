"""Time and peak extra memory at one and ten million rows.

python benchmarks/scaling.py
"""

from __future__ import annotations

import time

import numpy as np
from processes import isolated, reset_peak, resident_bytes
from speed import OURS, fit
from workloads import MAIN


def measure(name: str, scale: int) -> tuple[float, float]:
    """The median seconds, and the first fit's peak extra memory over the size of the columns."""
    fit(OURS, name, *MAIN[name].table(0.3))
    table, formula = MAIN[name].table(scale)
    reset_peak()
    before = resident_bytes("VmRSS")
    fit(OURS, name, table, formula)
    extra, times = resident_bytes() - before, []
    for _ in range(5):
        start = time.perf_counter()
        fit(OURS, name, table, formula)
        times.append(time.perf_counter() - start)
    return float(np.median(times)), extra / table.memory_usage().sum()


if __name__ == "__main__":
    for workload in ("low_mobility", "well_mixed"):
        (one, _), (ten, memory) = isolated(measure, workload, 1), isolated(measure, workload, 10)
        print(
            f"{workload:13} {one:.3f} s, then {ten:.2f} s: {ten / one:.1f} times. Memory ratio: {memory:.2f}"
        )
