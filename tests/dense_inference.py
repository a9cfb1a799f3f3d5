"""A messy panel, and textbook formulas on the dummy model with every matrix written out."""

import numpy as np
import pandas as pd
from formulaic import model_matrix
from scipy import linalg

DUMMIES = {
    "": "",
    "unit": "+ C(unit)",
    "time": "+ C(time)",
    "g": "+ C(g)",
    "unit + time": "+ C(unit) + C(time)",
    "time + h": "+ C(time) + C(h)",
    "unit + time + h": "+ C(unit) + C(time) + C(h)",
    "g[t] + h": "+ C(g) + C(g):t + C(h)",
    "h[t] + g": "+ C(h) + C(h):t + C(g)",
}


def panel(seed=0, units=24, times=7, clusters=8, keep=0.9):
    """Units nested in uneven clusters `g`; `h` crosses everything. The rows are shuffled and have gaps."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame([(i, t) for i in range(units) for t in range(times)], columns=["unit", "time"])
    owner = np.r_[np.arange(clusters), rng.binomial(clusters - 1, 0.3, units - clusters)]
    n = len(data)
    data = data.assign(g=owner[data.unit], h=rng.integers(5, size=n), t=data.time * 1.0)
    shared = rng.normal(size=(3, clusters, times))[:, data.g, data.time]
    x, z, u, v, q, r = rng.normal(size=(6, n))
    data = data.assign(x=x + shared[0], z=z + shared[1] + 3, q=q, r=r)
    data = data.assign(w=rng.lognormal(0, 0.7, n), f=rng.integers(1, 4, n), d=q + r + v + u / 2)
    data["y"] = 0.3 * data.x - data.z + shared[2] + u * (1 + np.abs(x)) + rng.normal(size=units)[data.unit]
    data["count"] = rng.poisson(np.exp(1 + 0.2 * data.x + 0.3 * shared[2]))
    data["lat"], data["lon"] = rng.uniform(50, 54, n), (rng.uniform(177, 183, n) + 180) % 360 - 180
    return data.sample(frac=keep, random_state=seed)


def formula(effects, left="y ~ x + z", last=""):
    return " | ".join(filter(None, [left, effects, last]))


def repeated(data):
    return data.loc[data.index.repeat(data.f)].reset_index(drop=True)


def design(data, effects, columns=("x", "z")):
    """The columns, and then independent dummies with a constant."""
    dummies = np.asarray(model_matrix("1" + DUMMIES[effects], data), float)
    _, r, order = linalg.qr(dummies, mode="economic", pivoting=True)
    return np.column_stack([data[list(columns)], dummies[:, order[np.abs(r.diagonal()) > 1e-8]]])


def wls(x, y, w):
    return np.linalg.lstsq(x * np.sqrt(w)[:, None], y * np.sqrt(w), rcond=None)[0]


def influence(data, effects, estimator="ols"):
    """Each row's share (X′WX)⁻¹·x·w·e of the error of two slopes, the leverage, and K."""
    w, y = data.w.to_numpy(), data.y.to_numpy()
    x = fitted = design(data, effects, ("x", "d" if estimator == "iv" else "z"))
    if estimator == "iv":
        z = design(data, effects, ("x", "q", "r"))
        fitted = z @ np.linalg.solve(z.T * w @ z, z.T * w @ x)
    e = y - x @ wls(fitted, y, w)
    if estimator == "poisson":
        import statsmodels.api as sm

        y = data["count"].to_numpy()
        mu = sm.GLM(y, x, sm.families.Poisson(), var_weights=w).fit(tol=1e-13).mu
        w, e = w * mu, y / mu - 1
    solved = np.linalg.solve(fitted.T * w @ fitted, fitted.T * w).T
    return solved[:, :2] * e[:, None], (solved * fitted).sum(axis=1), x.shape[1]


def fitted(data, effects, estimator="ols", **options):
    """The package's fit of the model that `influence` writes out."""
    from weighted_fe import feols, fepois

    options = {"weights": "w"} | options
    if estimator == "poisson":
        return fepois(formula(effects, "count ~ x + z"), data, tol=1e-11, **options)
    text = formula(effects, "y ~ x", "d ~ q + r") if estimator == "iv" else formula(effects)
    return feols(text, data, **options)


def slopes_covariance(results):
    return results.cov_params().to_numpy()[-2:, -2:]


def same(values):
    values = np.asarray(values)
    return values[:, None] == values
