"""What a new process pays: a small fit beside statsmodels' own, and compiling the kernels.

python benchmarks/first_use.py
"""

from __future__ import annotations

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time

import weighted_fe

DATA = """
import numpy as np, pandas as pd
random, rows = np.random.default_rng(0), {rows}
data = pd.DataFrame(random.lognormal(size=(rows, 3)), columns=["y", "x", "w"])
data["state"], data["year"] = random.integers({levels}, size=rows), random.integers({levels}, size=rows)
"""
OURS = """
from weighted_fe import feols
print(feols("y ~ x | state + year", data, weights="w", cluster="state").summary())
"""
STOCK = """
import statsmodels.formula.api as smf
model = smf.wls("y ~ x + C(state) + C(year)", data, weights=data.w)
print(model.fit(cov_type="cluster", cov_kwds={"groups": data.state}).summary())
"""


def seconds(script: str, cache: str) -> float:
    start = time.perf_counter()
    env = os.environ | {"NUMBA_CACHE_DIR": cache}
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True, env=env)
    return time.perf_counter() - start


if __name__ == "__main__":
    compileall.compile_dir(weighted_fe.__path__[0], quiet=2)  # as pip does, except in an editable install
    with tempfile.TemporaryDirectory() as folder:
        small = DATA.format(rows=1000, levels=20)
        runs = [(seconds(small + OURS, folder), seconds(small + STOCK, folder)) for _ in range(9)]
        ours, stock = map(statistics.median, zip(*runs, strict=True))
        print(f"Import, fit 1,000 rows and print: {ours:.2f} s, {ours / stock:.2f} times smf.wls")
        large = DATA.format(rows=200_000, levels=2000) + OURS
        first, later = seconds(large, folder), seconds(large, folder)
        print(f"The same on 200,000 rows: {first:.1f} s while the kernels compile, then {later:.1f} s")
