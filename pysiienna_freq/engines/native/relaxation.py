"""A window's linear relaxation, kept live: flow limits join it when broken, and cuts come and go."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from pysiienna_freq.arrays import Bools, Floats
from pysiienna_freq.engines.native.formulation import Formulation
from pysiienna_freq.engines.native.highs import LiveLP
from pysiienna_freq.engines.native.linear import widened
from pysiienna_freq.engines.native.program import Program, Rows
from pysiienna_freq.engines.securing import CUT_SHORTFALL_COST
from pysiienna_freq.frequency.cuts import Cut


class Relaxation:
    """`x` and `objective` are those of the last solve that found a solution."""

    def __init__(self, model: Formulation, likely_limits: Bools | None = None) -> None:
        self.model = model
        self.lp = LiveLP(model.program)
        self.x: Floats = np.empty(0)
        self.objective = np.inf
        self.cuts: Sequence[Cut] = ()
        self._cut_row: dict[Cut, int] = {}
        self._limit_row = np.full((len(model.times), len(model.plant.grid.max_mw)), -1)
        if likely_limits is not None:
            self.enforce_limits(likely_limits)

    @property
    def enforced_limits(self) -> Bools:
        """By period and monitor, the flow limits that are rows."""
        return self._limit_row >= 0

    def enforce_limits(self, wanted: Bools) -> bool:
        """Add the wanted flow limits that are not yet rows, and say whether there were any."""
        periods, monitors = np.nonzero(wanted & ~self.enforced_limits)
        if periods.size:
            self._limit_row[periods, monitors] = self.lp.add_rows(
                self.model.network.limit_rows(periods, monitors)
            )
        return bool(periods.size)

    def set_cuts(self, cuts: Sequence[Cut]) -> None:
        # A withdrawn cut stays as a row without a bound, which keeps the basis valid.
        for cut in sorted(set(self.cuts).difference(cuts), key=self._cut_row.__getitem__):
            self.lp.set_row_upper(self._cut_row.pop(cut), np.inf)
        new = [cut for cut in cuts if cut not in self._cut_row]
        if new:
            rows = self.lp.add_rows(self.model.cut_rows(new), CUT_SHORTFALL_COST)
            self._cut_row.update(zip(new, rows.tolist(), strict=True))
        self.cuts = tuple(cuts)

    def solve(self, cutoff: float = np.inf) -> bool:
        """Solve within every flow limit. False when there is no solution, or none under `cutoff`."""
        while (objective := self.lp.solve(cutoff)) < cutoff:
            x = self.lp.primal()[: len(self.model.program.cost)]
            if not self.enforce_limits(self.model.network.overloaded(x)):
                self.x, self.objective = x, objective
                return True
        return False

    def as_program(self) -> Program:
        """The model with the present bounds, flow limits and cuts. Each cut's shortfall is a last column."""
        model, count = self.model, len(self.cuts)
        width = len(model.program.cost)
        cuts = model.cut_rows(self.cuts)
        elastic = sparse.hstack([widened(cuts.matrix, width), -sparse.eye_array(count)], format="csr")
        limits = model.network.limit_rows(*np.nonzero(self.enforced_limits))
        return Program(
            cost=np.concatenate([model.program.cost, np.full(count, CUT_SHORTFALL_COST)]),
            offset=model.program.offset,
            lower=np.concatenate([self.lp.lower, np.zeros(count)]),
            upper=np.concatenate([self.lp.upper, np.full(count, np.inf)]),
            rows=Rows.stacked([model.program.rows, limits, replace(cuts, matrix=elastic)], width + count),
        )

    def shortfalls(self, x: Floats) -> Floats:
        """By how much `x` misses each cut."""
        rows = self.model.cut_rows(self.cuts)
        return np.maximum(rows.matrix @ x[: rows.matrix.shape[1]] - rows.upper, 0.0)

    def marginal_costs(self) -> Floats:
        """By period and bus, the $ that one more MW of load would cost. The last solve must have succeeded."""
        duals, network = self.lp.row_duals(), self.model.network
        return network.marginal_costs(
            duals[network.balance_rows], duals[self._limit_row] * self.enforced_limits
        )
