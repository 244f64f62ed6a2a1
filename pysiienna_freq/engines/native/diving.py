"""Solves a window, with and without cuts, by diving: the `fast` effort on HiGHS."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pysiienna_freq.arrays import Floats
from pysiienna_freq.engines.native import highs
from pysiienna_freq.engines.native.dive import Dive
from pysiienna_freq.engines.native.formulation import without_noise
from pysiienna_freq.engines.native.milp import Milp, MilpResult
from pysiienna_freq.engines.native.program import Infeasible
from pysiienna_freq.engines.native.relaxation import Relaxation
from pysiienna_freq.engines.securing import cut_until_settled
from pysiienna_freq.errors import SolveError
from pysiienna_freq.frequency.cuts import MET_WITHIN, Candidate, Cut
from pysiienna_freq.frequency.guard import Guard
from pysiienna_freq.results.window import UNSERVED_COST_PER_MWH

_WORTH_SAVING = 0.001  # share of the objective under which a cheaper secure schedule is not looked for
_ECONOMY_ROUNDS = 3


class NeedsSlackByBus(Exception):
    """Slack at the reference buses alone would misstate this window."""


@dataclass(frozen=True, eq=False)
class Plan:
    """A solution with whole binaries, and the cuts that it was made under."""

    x: Floats
    objective: float
    cuts: Sequence[Cut]


class Diving:
    """A `CuttableModel` whose binaries are whole in the first `periods` periods."""

    def __init__(self, relaxation: Relaxation, periods: int, gap: float, time_limit_s: float) -> None:
        self.relaxation, self.model = relaxation, relaxation.model
        self.dive = Dive(relaxation, periods)
        self.gap = gap
        self._deadline = time.monotonic() + time_limit_s
        self.plan: Plan
        self.bound = -np.inf
        self.unconstrained_objective = np.nan

    @property
    def has_lazy_callback(self) -> bool:
        return False

    @property
    def seconds_left(self) -> float:
        return max(self._deadline - time.monotonic(), 0.0)

    @property
    def status(self) -> str:
        within_gap = self.plan.objective - self.bound <= self.gap * abs(self.plan.objective) + 1e-6
        return "optimal" if within_gap else "feasible" if self.seconds_left else "time_limit"

    def solve(self, cuts: Sequence[Cut]) -> Candidate:
        self.relaxation.set_cuts(cuts)
        if np.isnan(self.unconstrained_objective):
            self._solve_first()
            self._refine()
            self._require_no_pooled_slack(self.plan.x)
            self.unconstrained_objective = self.plan.objective
        else:
            self._repair()
            self._refine()
        return self.model.candidate(self.plan.x)

    def cap_slacks(self) -> None:
        columns = self.model.kept_slacks()
        self.relaxation.lp.set_bounds(columns, 0.0, without_noise(self.plan.x[columns]))

    def solve_lazily(self, separate: Callable[[Candidate], Sequence[Cut]]) -> Candidate | None:
        raise SolveError("HiGHS has no lazy-constraint callback.")

    def economise(self, guard: Guard) -> None:
        """Once secure, loosen the cuts, commit and dispatch again, and keep the cheapest secure plan."""
        best, candidate = self.plan, self.model.candidate(self.plan.x)
        unsecured = len(guard.unsecured(candidate))
        for _ in range(_ECONOMY_ROUNDS):
            worthwhile = _WORTH_SAVING * abs(best.objective)
            if best.objective - self.unconstrained_objective < worthwhile or not self.seconds_left:
                break
            guard.loosen(candidate)
            self.relaxation.set_cuts(guard.cuts)
            self._repair()
            self._try(0.0, 1.0, self.plan.objective - worthwhile)
            candidate = cut_until_settled(self, guard, self.model.candidate(self.plan.x))
            saving, left = best.objective - self.plan.objective, len(guard.unsecured(candidate))
            if (left, -saving) < (unsecured, 0):
                best, unsecured = self.plan, left
            if saving < worthwhile:
                break
        self.plan = best

    def marginal_costs(self) -> Floats:
        """By period and bus, from the LP with the plan's binaries fixed and its cuts as rows."""
        relaxation, slacks = self.relaxation, self.model.kept_slacks()
        relaxation.set_cuts(self.plan.cuts)
        relaxation.lp.set_bounds(slacks, 0.0, self.model.program.upper[slacks])
        self.dive.hold_binaries(self.plan.x)
        if not relaxation.solve():
            return np.full(self.model.network.unserved_mw.shape, np.nan)
        return relaxation.marginal_costs()

    def _refine(self) -> None:
        """Improve on the plan that diving found."""

    def _solve_first(self) -> None:
        relaxation = self.relaxation
        self.dive.hold(0.0, 1.0)
        if not relaxation.solve():
            raise Infeasible if self.model.slack_by_bus else NeedsSlackByBus
        self._require_no_pooled_slack(relaxation.x)
        dearest = np.abs(relaxation.marginal_costs()).max() / self.model.plant.system.period_h
        if dearest > UNSERVED_COST_PER_MWH and not self.model.slack_by_bus:
            raise NeedsSlackByBus
        self.bound = relaxation.objective
        if self.dive.descend():
            self._keep()
        elif not self.model.slack_by_bus:
            raise NeedsSlackByBus
        else:
            self.dive.release()
            result = self._branch_and_cut(highs.solve_milp, None, np.inf)
            if not self._adopt(result, np.inf):
                raise Infeasible

    def _require_no_pooled_slack(self, x: Floats) -> None:
        network = self.model.network
        if (
            not self.model.slack_by_bus
            and without_noise((network.unserved_mw + network.spilled_mw).value(x)).any()
        ):
            raise NeedsSlackByBus

    def _repair(self) -> None:
        """Meet the cuts with as little change as will do: dispatch, then more units, then any commitment."""
        on = self.dive.commitment(self.plan.x).round()
        if not self._try(on, on, np.inf):
            self.dive.hold_binaries(self.plan.x)
            if not self.relaxation.solve():
                raise SolveError("A schedule that was feasible no longer solves; the model is badly scaled.")
            self._keep()
        for lowest in (on, 0.0):
            if self.relaxation.shortfalls(self.plan.x).max(initial=0.0) > MET_WITHIN:
                self._try(lowest, 1.0, self.plan.objective * (1 - 1e-6))

    def _try(self, lowest: Floats | float, highest: Floats | float, cutoff: float) -> bool:
        """Dive within these bounds on commitment, and keep the result if it costs less than `cutoff`."""
        self.dive.hold(lowest, highest)
        found = self.relaxation.solve(cutoff) and self.dive.descend(cutoff)
        if found:
            self._keep()
        return found

    def _keep(self) -> None:
        self.plan = Plan(self.relaxation.x, self.relaxation.objective, self.relaxation.cuts)

    def _branch_and_cut(
        self, solve_milp: Callable[[Milp], MilpResult], start: Floats | None, time_limit_s: float
    ) -> MilpResult:
        """Solve the relaxation's present program with whole binaries, again while that breaks flow limits."""
        relaxation, deadline = self.relaxation, time.monotonic() + time_limit_s
        while True:
            milp = Milp(
                program=relaxation.as_program(),
                binaries=self.model.binaries(self.dive.periods),
                gap=self.gap,
                time_limit_s=max(deadline - time.monotonic(), 0.0),
                start=None if start is None else np.concatenate([start, relaxation.shortfalls(start)]),
            )
            result = solve_milp(milp)
            if result.x is None or not relaxation.enforce_limits(self.model.network.overloaded(result.x)):
                return result

    def _adopt(self, result: MilpResult, cutoff: float) -> bool:
        """Take a solver's binaries, and dispatch again so that its integer tolerance leaves no trace."""
        if result.x is None:
            return False
        self.dive.hold_binaries(result.x)
        found = self.relaxation.solve(cutoff)
        if found:
            self._keep()
        return found
