"""Linear hypotheses, parsed the same under every formula engine and tested the same in any units."""

from __future__ import annotations

from typing import Any

import numpy as np
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.tools.sm_exceptions import ValueWarning

from ..compute.types import Array
from ..covariance.wald import scaled_inverse
from ..notices import warn


class Hypotheses(LikelihoodModelResults):
    def _restrictions(self, r_matrix: Any) -> tuple[Array, Array]:
        """R and q of R·b = q. Patsy reads names such as `lag::-2` bare, which formulaic does not."""
        from patsy import DesignInfo

        if isinstance(r_matrix, str):
            r_matrix = r_matrix if "`" in "".join(self.model.exog_names) else r_matrix.replace("`", "")
        constraint = DesignInfo(self.model.exog_names).linear_constraint(r_matrix)
        return constraint.coefs, constraint.constants[:, 0]

    def t_test(self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None) -> Any:
        """statsmodels' `t_test`."""
        return super().t_test(self._restrictions(r_matrix), cov_p, use_t)

    def wald_test(
        self,
        r_matrix: Any,
        cov_p: Any = None,
        invcov: Any = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool = True,
    ) -> Any:
        """statsmodels' `wald_test`, with the rank of the restrictions judged whatever their units."""
        r, q = self._restrictions(r_matrix)
        if invcov is None:
            invcov, rank = scaled_inverse(np.asarray(self.cov_params(r_matrix=r, cov_p=cov_p)))
            if rank < len(r):
                warn(
                    f"The covariance of the {len(r)} restrictions has rank {rank}; only so many are tested.",
                    ValueWarning,
                )
            df_constraints = df_constraints or rank
        return super().wald_test((r, q), cov_p, invcov, use_f, df_constraints, scalar)
