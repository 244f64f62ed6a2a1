"""What runs in place of each solve of a PowerSimulations.jl `DecisionModel`."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from pysiienna_freq.engines.sienna.variables import ENTRIES, Container, Variables
from pysiienna_freq.engines.sienna.window_model import WindowModel
from pysiienna_freq.errors import InputError
from pysiienna_freq.system.model import System


class OptimizeHook:
    """Sets itself on a built model, and gives each window to `solve_window`, whose last solve stands."""

    def __init__(
        self,
        hook: Any,
        model: Any,
        system: System,
        devices: pd.DataFrame,
        solve_window: Callable[[WindowModel], None],
        *,
        no_good: bool,
        time_limit_s: float | None = None,
    ) -> None:
        self._hook, self._model, self._system, self._devices = hook, model, system, devices
        self._solve_window, self._no_good, self._time_limit_s = solve_window, no_good, time_limit_s
        self._periods, period_min, interval_min, self._base_mva, rolls, self._wants_duals = hook.describe(
            model
        )
        if pd.Timedelta(minutes=period_min) != system.period:
            raise InputError(
                f"The model has periods of {period_min:g} min, but the series read from its system have "
                f"{system.period_h * 60:g} min. Keep one resolution in the system."
            )
        if no_good and self._wants_duals:
            raise InputError(
                "no_good=True adds binaries, so the model would get no duals. Drop one of the two."
            )
        self._kept = min(round(interval_min / period_min), self._periods) if rolls else self._periods
        self._awaiting_duals: tuple[WindowModel, int] | None = None
        self._open(pd.Timestamp(hook.timestamp(model)))  # refuses a model that hides a unit's output
        self._failure = hook.set_hook(model, self)

    def raise_failure(self) -> None:
        """Raise, once, the exception that stopped the last solve, if one did."""
        self._hook.throw_failure(self._failure)

    def __call__(self) -> None:
        start = pd.Timestamp(self._hook.timestamp(self._model))
        binaries = self._hook.count_binaries(self._model)
        solved, self._awaiting_duals = self._awaiting_duals, None
        # For duals the same window comes back, with its binaries fixed.
        if solved is not None and solved[0].variables.times[0] == start and binaries < solved[1]:
            solved[0].solve_for_duals()
            return
        window = self._open(start)
        self._solve_window(window)
        if self._wants_duals:
            self._awaiting_duals = window, binaries

    def _open(self, start: pd.Timestamp) -> WindowModel:
        hook, model = self._hook, self._model
        session, listed = hook.open_session(model, ENTRIES)
        containers = [Container(entry, kind, meta, list(names)) for entry, kind, meta, names in listed]
        times = pd.date_range(start, periods=self._periods, freq=self._system.period)
        formulations = dict(list(hook.formulations(model)))
        return WindowModel(
            hook,
            session,
            Variables(self._system, self._devices, times, self._base_mva, containers, formulations),
            self._kept,
            has_lazy_callback=hook.solver_name(model) == "Gurobi" and hook.count_binaries(model) > 0,
            no_good=self._no_good,
            time_limit_s=self._time_limit_s,
        )
