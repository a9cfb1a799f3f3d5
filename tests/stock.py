"""A fit of ours beside statsmodels' own fit of the same model, with dummies and with rows repeated."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import statsmodels.api as sm
from generated import FAMILIES, Model, expected_notices, panel
from statsmodels.regression.linear_model import RegressionResults

DATA = panel(1, 100).rename(index=lambda row: f"r{row}")


def dummies(frame, effects):
    """A constant, and a dummy for every level of the fit's data but the first."""
    columns = {f"{e}{level}": frame[e] == level for e in effects for level in np.unique(DATA[e])[1:]}
    return pd.DataFrame({"Intercept": 1.0, **columns}, frame.index).astype(float)


def design(model, frame):
    """The dummies come first, so the fit's own params are the last."""
    return pd.concat([dummies(frame, model.effects), frame[[*model.regressors, *model.endogenous]]], axis=1)


def _two_stage(model, frame, weights, **errors):
    x, root = design(model, frame), np.sqrt(weights)[:, None]
    z = root * np.column_stack([x.drop(columns=model.endogenous), frame[list(model.instruments)]])
    fitted = z @ np.linalg.lstsq(z, root * x.to_numpy(), rcond=None)[0]
    stock = sm.WLS(frame.y, x, weights)
    stock.wexog, stock.pinv_wexog = fitted, np.linalg.pinv(fitted)
    stock.normalized_cov_params = stock.pinv_wexog @ stock.pinv_wexog.T

    class Structural(RegressionResults):
        wresid = property(lambda self: root[:, 0] * self.resid)

    return Structural(stock, stock.pinv_wexog @ stock.wendog, stock.normalized_cov_params, **errors)


def _generalized(model, frame, weights, **errors):
    stock = sm.GLM(
        frame[model.outcome], design(model, frame), FAMILIES[model.estimator][1], var_weights=weights
    )
    results = stock.fit(tol=1e-13, tol_criterion="params", scale=1.0 if model.kind == "precision" else None)
    results._results.scale = float(results.scale)
    if errors["cov_type"] in ("nonrobust", "fixed scale"):
        results._results.use_t = model.estimator == "gamma" and model.kind != "precision"
        return results
    bread, scores = np.linalg.inv(stock.information(results.params)), stock.score_obs(results.params)
    n, count = scores.shape
    factor = n / (n - count)
    if model.clusters:
        scores = pd.DataFrame(scores).groupby(errors["cov_kwds"]["groups"]).sum().to_numpy()
        factor = len(scores) / (len(scores) - 1) * (n - 1) / (n - count)
    results._results.cov_params_default = (
        factor * bread @ scores.T @ scores @ bread
    )  # the expected information
    results._results.cov_type = errors["cov_type"]
    return results


@dataclass(frozen=True)
class Pair:
    """`first` has the position of each row's first copy among the repeated rows."""

    model: Model
    ours: object
    dummy: object
    first: np.ndarray

    def cut(self, value):
        """A value of the dummy model, on our params and one copy of each row."""
        value, (rows, columns) = np.asarray(value, float), self.dummy.model.exog.shape
        kept = {rows: self.first, columns: np.arange(columns)[-len(self.ours.params) :]}
        for axis, size in enumerate(value.shape):
            value = value.take(kept[size], axis) if size in kept else value
        return value

    def all_copies(self, value):
        return np.add.reduceat(np.asarray(value, float), self.first)


@cache
def pair(estimator="linear", kind="analytic", vcov=None, effects=("f", "g")):
    vcov = vcov or ("HC1" if kind == "probability" else "iid")
    model, counts = Model(estimator, effects, kind, vcov), DATA.n if kind == "frequency" else DATA.n * 0 + 1
    frame = DATA.loc[DATA.index.repeat(counts)]
    weights = np.ones(len(frame)) if kind == "frequency" else frame.w.to_numpy()
    errors = {"cov_type": vcov, "use_t": True}
    if model.clusters:
        errors |= {"cov_type": "cluster", "cov_kwds": {"groups": frame[vcov[0]].to_numpy()}}
    elif vcov == "iid":
        errors = (
            {"cov_type": "fixed scale", "use_t": False} if kind == "precision" else {"cov_type": "nonrobust"}
        )
    if estimator == "linear":
        dummy = sm.WLS(frame.y, design(model, frame), weights).fit(**errors)
    else:
        dummy = (_generalized if estimator in FAMILIES else _two_stage)(model, frame, weights, **errors)
    with expected_notices():
        ours = model.fit(DATA, tol=1e-11)
    return Pair(model, ours, dummy, (counts.cumsum() - counts).to_numpy())
