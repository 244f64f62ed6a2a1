"""Rounds a window's relaxation to a schedule by fixing binaries and solving again from the warm basis."""

import numpy as np

from pysiienna_freq.arrays import Bools, Floats, Ints
from pysiienna_freq.engines.native.relaxation import Relaxation

WHOLE_WITHIN = 1e-6
_IDLE_MW = 1e-7


class Dive:
    """Makes the binaries of the first `periods` periods whole. Each step leaves `relaxation` at its result."""

    def __init__(self, relaxation: Relaxation, periods: int) -> None:
        model = relaxation.model
        self.relaxation, self.model, self.periods = relaxation, model, periods
        self._on_columns = model.thermal.on.columns[:periods]
        self._mode_columns = model.storage.discharging.columns[:periods]
        self._segment_columns = model.thermal.curves.in_segment.columns[:periods]

    def commitment(self, x: Floats | None = None) -> Floats:
        return self.model.thermal.on.value(self.relaxation.x if x is None else x)[: self.periods]

    def hold(self, lowest: Floats | float, highest: Floats | float) -> None:
        """Bound the commitment, and set the other binaries free."""
        self._bound(self._on_columns, lowest, highest)
        self._bound(self._mode_columns, 0.0, 1.0)
        self._bound(self._segment_columns, 0.0, 1.0)
        self._fix_spare()

    def hold_binaries(self, x: Floats) -> None:
        """Fix every binary at its value in `x`."""
        columns = self.model.binaries(self.periods)
        self.relaxation.lp.set_bounds(columns, x[columns].round(), x[columns].round())

    def release(self) -> None:
        self.relaxation.lp.set_bounds(self.model.binaries(self.periods), 0.0, 1.0)

    def descend(self, cutoff: float = np.inf) -> bool:
        """From a solved relaxation to whole binaries. False when that fails, or costs `cutoff` or more."""
        while True:
            on = self.commitment()
            fractional = np.abs(on - on.round()) > WHOLE_WITHIN
            if not fractional.any():
                self._bound(self._on_columns, on.round(), on.round())
                return self._settle_modes(cutoff) and self._settle_segments(cutoff)
            if not self._branch(on, fractional, cutoff):
                return False

    def _branch(self, on: Floats, fractional: Bools, cutoff: float) -> bool:
        value = np.where(fractional, on, -1)
        t, g = np.unravel_index(value.argmax(), value.shape)
        chosen = np.zeros_like(fractional)
        chosen[:, g] = fractional[:, g] & (on[:, g] >= on[t, g] - 1e-6)
        return self._first_that_works(self._on_columns[chosen], [1.0, 0.0], cutoff)

    def _first_that_works(self, columns: Ints, choices: list[Floats | float], cutoff: float) -> bool:
        for values in choices:
            self.relaxation.lp.set_bounds(columns, values, values)
            if self.relaxation.solve(cutoff):
                return True
        return False

    def _settle_modes(self, cutoff: float) -> bool:
        """Fix the mode of storage that charges and discharges at once, or whose mode a cut counts on."""
        storage, rows = self.model.storage, slice(self.periods)
        counted_on = np.zeros(self._mode_columns.shape, dtype=bool)
        for cut in self.relaxation.cuts:
            counted_on[cut.period] |= cut.discharging != 0
        while True:
            x = self.relaxation.x
            given = np.maximum(storage.discharge_mw.value(x), storage.given_mw.value(x))[rows]
            drawn = np.maximum(storage.charge_mw.value(x), storage.drawn_mw.value(x))[rows]
            mode = storage.discharging.value(x)[rows]
            fitting = np.where(np.maximum(given, drawn) > _IDLE_MW, given > drawn, mode > 0.5) * 1.0
            unsettled = (np.minimum(given, drawn) > _IDLE_MW) | counted_on
            unsettled &= np.abs(mode - mode.round()) > 1e-9
            if not unsettled.any():
                x[self._mode_columns] = np.where(counted_on, mode.round(), fitting)
                return True
            # Idle storage gives a cut its support for the price of a token discharge.
            values = np.where(counted_on & (drawn <= _IDLE_MW), 1.0, fitting)[unsettled]
            if not self._first_that_works(self._mode_columns[unsettled], [values, 0 * values], cutoff):
                return False

    def _settle_segments(self, cutoff: float) -> bool:
        """Hold each curve that is not convex to the segment that its output lies in."""
        if not (self._segment_columns >= 0).any():
            return True
        x = self.relaxation.x
        chosen = self.model.thermal.curves.segments_holding(x, self.model.thermal.on.value(x).round())
        self._bound(self._segment_columns, chosen[: self.periods], chosen[: self.periods])
        return self.relaxation.solve(cutoff) and self._settle_modes(cutoff)

    def _fix_spare(self) -> None:
        """Give each period's spare binaries a pattern that none of its no-good cuts has seen."""
        columns = self.model.spare.columns[: self.model.kept]
        bits = 1 << np.arange(columns.shape[1])
        seen: list[set[int]] = [set() for _ in columns]
        for cut in self.relaxation.cuts:
            if cut.spare.any():
                seen[cut.period].add(int(bits @ (cut.spare > 0)))
        unseen = np.array([min(set(range(len(codes) + 1)) - codes) for codes in seen])
        pattern = 1.0 * (unseen[:, None] & bits > 0)
        self._bound(columns, pattern, pattern)

    def _bound(self, columns: Ints, lower: Floats | float, upper: Floats | float) -> None:
        variable = columns >= 0
        low, high = (np.broadcast_to(bound, columns.shape)[variable] for bound in (lower, upper))
        self.relaxation.lp.set_bounds(columns[variable], low, high)
