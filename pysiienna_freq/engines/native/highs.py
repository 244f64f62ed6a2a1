"""HiGHS, through highspy: a live LP that keeps its basis, and branch and cut."""

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pysiienna_freq.arrays import Floats, Ints
from pysiienna_freq.engines.native.milp import Milp, MilpResult
from pysiienna_freq.engines.native.program import Program, Rows
from pysiienna_freq.errors import SolveError

Status = highspy.HighsModelStatus
_NO_SOLUTION = (Status.kInfeasible, Status.kUnboundedOrInfeasible, Status.kObjectiveBound)


def _csr_arguments(matrix: sparse.csr_array) -> tuple[int, Ints, Ints, Floats]:
    return matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data


def _loaded(program: Program) -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    nothing = np.empty(0)
    highs.addCols(len(program.cost), program.cost, program.lower, program.upper, 0, nothing, nothing, nothing)
    highs.addRows(
        len(program.rows), program.rows.lower, program.rows.upper, *_csr_arguments(program.rows.matrix)
    )
    highs.changeObjectiveOffset(program.offset)
    return highs


def solve_milp(milp: Milp) -> MilpResult:
    highs = _loaded(milp.program)
    integer = np.full(len(milp.binaries), int(highspy.HighsVarType.kInteger), dtype=np.uint8)
    highs.changeColsIntegrality(len(integer), milp.binaries, integer)
    highs.setOptionValue("mip_rel_gap", float(milp.gap))
    highs.setOptionValue("time_limit", float(milp.time_limit_s))
    if milp.node_limit is not None:
        highs.setOptionValue("mip_max_nodes", milp.node_limit)
    if milp.start is not None:
        highs.setSolution(len(milp.start), np.arange(len(milp.start)), milp.start)
    # Python sees Ctrl-C only while it runs, so let it run now and then.
    highs.cbMipInterrupt.subscribe(lambda _: None)
    highs.run()
    info, status = highs.getInfo(), highs.getModelStatus()
    found = info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible)
    x = np.array(highs.getSolution().col_value) if found else None
    return MilpResult(x, info.mip_dual_bound, status == Status.kOptimal or status in _NO_SOLUTION)


class LiveLP:
    """A linear program that is changed a little and solved again from its last basis."""

    def __init__(self, program: Program) -> None:
        self._highs = _loaded(program)
        self.lower, self.upper = program.lower.copy(), program.upper.copy()
        self.iterations = 0
        self.solves = 0

    def add_rows(self, rows: Rows, shortfall_cost: float | None = None) -> Ints:
        """Add rows and return their numbers. With a `shortfall_cost`, each may pass its upper bound."""
        first, count = self._highs.getNumRow(), len(rows)
        numbers = np.arange(first, first + count)
        self._highs.addRows(count, rows.lower, rows.upper, *_csr_arguments(rows.matrix))
        if shortfall_cost is not None:
            cost, lower, upper = (np.full(count, value) for value in (shortfall_cost, 0.0, np.inf))
            self._highs.addCols(
                count, cost, lower, upper, count, np.arange(count), numbers, np.full(count, -1.0)
            )
        return numbers

    def set_row_upper(self, row: int, upper: float) -> None:
        self._highs.changeRowBounds(row, -np.inf, upper)

    def set_bounds(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        low, high = np.broadcast_to(lower, columns.shape), np.broadcast_to(upper, columns.shape)
        changed = (self.lower[columns] != low) | (self.upper[columns] != high)
        columns = columns[changed]
        if columns.size:
            self.lower[columns], self.upper[columns] = low[changed], high[changed]
            self._highs.changeColsBounds(len(columns), columns, self.lower[columns], self.upper[columns])

    def solve(self, cutoff: float = np.inf) -> float:
        """The optimal objective; infinity when there is no solution, or none under `cutoff`."""
        highs = self._highs
        highs.setOptionValue("objective_bound", cutoff)
        for _ in range(2):
            highs.run()
            self.solves += 1
            self.iterations += highs.getInfoValue("simplex_iteration_count")[1]
            status = highs.getModelStatus()
            if status in (Status.kOptimal, Status.kModelEmpty):
                return highs.getObjectiveValue()
            if status in _NO_SOLUTION:
                return np.inf
            highs.clearSolver()  # an ill-conditioned basis is the usual cause
        raise SolveError(f"HiGHS could not solve a linear program: {highs.modelStatusToString(status)}.")

    def primal(self) -> Floats:
        return np.array(self._highs.getSolution().col_value)

    def row_duals(self) -> Floats:
        return np.array(self._highs.getSolution().row_dual)
