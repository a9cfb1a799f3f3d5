"""The estimators by their textbook formulas, with dense matrices and a dummy for every level.

Nothing here calls weighted_fe, and nothing knows of frequency weights: repeat the rows first.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import linalg, optimize, stats


def dummies(frame, effects):
    """A basis for the effects' dummies."""
    if not effects:
        return np.empty((len(frame), 0))
    full = np.hstack([pd.get_dummies(frame[name]).to_numpy(float) for name in effects])
    return full[:, linalg.qr(full, mode="r", pivoting=True)[1][: np.linalg.matrix_rank(full)]]


def repeated(frame, counts):
    return frame.iloc[np.repeat(np.arange(len(frame)), frame[counts].astype(int))].assign(**{counts: 1.0})


def without_singletons(frame, effects):
    while True:
        alone = np.zeros(len(frame), bool)
        for name in effects:
            alone |= ~frame[name].duplicated(keep=False).to_numpy()
        if not alone.any():
            return frame
        frame = frame[~alone]


def separated(x, sides):
    """The rows where some x·b has the sign `sides`, while it is 0 where sides is 0 and nowhere opposed."""
    edge, count = sides != 0, np.count_nonzero(sides)
    found = np.zeros(len(x), bool)
    if count:
        solution = optimize.linprog(
            np.r_[np.zeros(x.shape[1]), -np.ones(count)],
            A_ub=np.hstack([-sides[edge, None] * x[edge], np.eye(count)]),
            b_ub=np.zeros(count),
            A_eq=np.hstack([x[~edge], np.zeros((len(x) - count, count))]),
            b_eq=np.zeros(len(x) - count),
            bounds=[(None, None)] * x.shape[1] + [(0, 1)] * count,
        )
        found[edge] = solution.x[x.shape[1] :] > 0.5
    return found


@dataclass(frozen=True)
class Textbook:
    """Weighted regressions on the rows of `frame`. `vcov` is "iid", "HC0" to "HC3", or a list of clusters."""

    frame: pd.DataFrame
    effects: tuple
    weights: np.ndarray
    vcov: object = "iid"

    def columns(self, names):
        return self.frame.assign(Intercept=1.0)[list(names)].to_numpy(float)

    def with_dummies(self, x):
        return np.column_stack([x, dummies(self.frame, self.effects)])

    def solve(self, y, x):
        root = np.sqrt(self.weights)
        return np.linalg.lstsq((x.T * root).T, (y.T * root).T, rcond=None)[0]

    def gram(self, a, b):
        return (a.T * self.weights) @ b

    def df(self, x):
        if isinstance(self.vcov, str):
            return len(x) - x.shape[1]
        return min(self.frame[name].nunique() for name in self.vcov) - 1

    def meat(self, scores):
        if isinstance(self.vcov, str):
            return scores.T @ scores
        meat = 0
        for ways in range(1, len(self.vcov) + 1):
            for names in combinations(self.vcov, ways):
                sums = (
                    pd.DataFrame(scores).groupby([self.frame[n].to_numpy() for n in names]).sum().to_numpy()
                )
                meat = meat - (-1) ** ways * sums.T @ sums
        return meat

    def _cluster_factor(self, n, slopes, groups):
        def nested(effect):
            return any(self.frame.groupby(effect)[name].nunique().max() == 1 for name in self.vcov)

        others = [effect for effect in self.effects if not nested(effect)]
        count = slopes + max(dummies(self.frame, others).shape[1], bool(self.effects))
        return groups / (groups - 1) * (n - 1) / (n - count)

    def covariance(self, x, errors, slopes, scale=None):
        """Of the first `slopes` coefficients of x, stacked over the equations in the columns of `errors`."""
        (n, k), errors = x.shape, errors.reshape(len(x), -1)
        bread = np.linalg.inv(self.gram(x, x))
        if self.vcov == "iid":
            return np.kron(
                self.gram(errors, errors) / (n - k) if scale is None else scale, bread[:slopes, :slopes]
            )
        if self.vcov in ("HC2", "HC3"):
            leverage = self.weights * np.einsum("ij,jk,ik->i", x, bread, x)
            errors = errors / (1 - leverage[:, None]) ** (0.5 if self.vcov == "HC2" else 1)
        matrix = self.meat(np.hstack([(self.weights * e)[:, None] * x @ bread[:, :slopes] for e in errors.T]))
        if isinstance(self.vcov, str):
            return matrix * (n / (n - k) if self.vcov == "HC1" else 1)
        if len(self.vcov) > 1:
            units = np.sqrt(np.outer(*[bread.diagonal()[:slopes]] * 2))
            values, vectors = np.linalg.eigh(matrix / units)
            matrix = (vectors * np.maximum(values, 0)) @ vectors.T * units
        return matrix * self._cluster_factor(n, slopes, self.df(x) + 1)

    def f_test(self, y, tested, others, df=None):
        """The Wald F of `tested` in y, and its p-value."""
        x, count = self.with_dummies(np.column_stack([tested, others])), tested.shape[1]
        coef = self.solve(y, x)
        matrix = self.covariance(x, y - x @ coef, count + others.shape[1])[:count, :count]
        statistic = coef[:count] @ np.linalg.solve(matrix, coef[:count]) / (df or count)
        return statistic, stats.f.sf(statistic, df or count, self.df(x))


class TwoStages:
    """Two-stage least squares and its tests. `params` are in the order controls, endogenous."""

    def __init__(self, book, outcome, controls, endogenous, instruments):
        self.book, self.y = book, book.columns([outcome])[:, 0]
        self.c, self.d, self.z = map(book.columns, (controls, endogenous, instruments))
        self.exogenous = book.with_dummies(np.column_stack([self.z, self.c]))
        self.x = book.with_dummies(np.column_stack([self.c, self.d]))
        self.fitted = self.exogenous @ book.solve(self.x, self.exogenous)
        self.coef = book.solve(self.y, self.fitted)
        self.params, self.resid = self.coef[: len(controls) + len(endogenous)], self.y - self.x @ self.coef
        self.spare = len(instruments) - len(endogenous)

    def _left(self, values, x):
        return values - x @ self.book.solve(values, x)

    def _partialled(self, values):
        return self._left(values, self.book.with_dummies(self.c))

    def cov_params(self, scale=None):
        return self.book.covariance(self.fitted, self.resid, len(self.params), scale)

    def first_stage_f(self, j):
        return self.book.f_test(self.d[:, j], self.z, self.c)

    def conditional_f(self, j):
        at = self.c.shape[1] + j
        coef = self.book.solve(self.d[:, j], np.delete(self.fitted, at, axis=1))
        return self.book.f_test(
            self.d[:, j] - np.delete(self.x, at, axis=1) @ coef, self.z, self.c, self.spare + 1
        )

    def wu_hausman(self):
        return self.book.f_test(self.y, self._left(self.d, self.exogenous), np.column_stack([self.c, self.d]))

    def anderson_rubin(self, values):
        return self.book.f_test(self.y - self.d @ np.atleast_1d(values), self.z, self.c)

    def sargan(self, scale=None):
        explained = self.resid - self._left(self.resid, self.exogenous)
        scale = scale or self.book.gram(self.resid, self.resid) / len(self.y)
        statistic = self.book.gram(explained, explained) / scale
        return statistic, stats.chi2.sf(statistic, self.spare)

    def hansen_j(self):
        book, (y, d, z) = self.book, map(self._partialled, (self.y, self.d, self.z))
        weight = np.linalg.inv(book.meat(z * (book.weights * self.resid)[:, None]))
        zd, zy = book.gram(z, d), book.gram(z, y)
        moments = zy - zd @ np.linalg.solve(zd.T @ weight @ zd, zd.T @ weight @ zy)
        statistic = moments @ weight @ moments
        return statistic, stats.chi2.sf(statistic, self.spare)

    def cragg_donald(self):
        errors = self._left(self.d, self.exogenous)
        explained, (n, k) = self._partialled(self.d) - errors, self.exogenous.shape
        gram = self.book.gram
        return (
            linalg.eigvalsh(gram(explained, explained), gram(errors, errors) / (n - k))[0] / self.z.shape[1]
        )

    def _first_stages(self, book):
        """The instruments' coefficients, the covariance of their stacked columns, and their Gram matrix."""
        count, slopes, z = self.z.shape[1], self.z.shape[1] + self.c.shape[1], self._partialled(self.z)
        matrix = book.covariance(self.exogenous, self._left(self.d, self.exogenous), slopes)
        own = np.tile(np.arange(slopes) < count, self.d.shape[1])
        return book.solve(self.d, self.exogenous)[:count], matrix[np.ix_(own, own)], book.gram(z, z)

    def effective_f(self):
        coef, matrix, gram = self._first_stages(self.book)
        return (coef.T @ gram @ coef).item() / np.trace(matrix @ gram)

    def kleibergen_paap(self, vcov=None):
        """The rk statistic for a rank of one less than full, from the singular vectors of G·Π·F′."""
        coef, matrix, gram = self._first_stages(replace(self.book, vcov=vcov or self.book.vcov))
        d, rank = self._partialled(self.d), self.d.shape[1] - 1
        g, f = np.linalg.cholesky(gram).T, np.linalg.inv(np.linalg.cholesky(self.book.gram(d, d)))
        u, _, vt = np.linalg.svd(g @ coef @ f.T)
        pick = np.kron(vt[rank:], u[:, rank:].T) @ np.kron(f, g)
        smallest = pick @ coef.ravel("F")
        return smallest @ np.linalg.solve(pick @ matrix @ pick.T, smallest) / len(coef)
