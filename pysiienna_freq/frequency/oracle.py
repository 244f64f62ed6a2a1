"""The frequency oracle: what a trip does to frequency, given which units are online."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pysiienna_freq.arrays import Bools, Floats, Ints
from pysiienna_freq.errors import InputError, did_you_mean
from pysiienna_freq.frequency.assessor import Assessor
from pysiienna_freq.frequency.checks import positive
from pysiienna_freq.frequency.contingency import TIE_MW, Contingency, TripList, resolve, unit_group
from pysiienna_freq.frequency.dynamics import Dynamics
from pysiienna_freq.frequency.gauge import Gauge
from pysiienna_freq.frequency.limits import Limits, checked_windows
from pysiienna_freq.frequency.measures import measure, strains_near
from pysiienna_freq.frequency.reduction import Loss, Reducer
from pysiienna_freq.frequency.response import Response, levels_hz
from pysiienna_freq.frequency.unit_dynamics import unit_dynamics
from pysiienna_freq.system.model import System

logger = logging.getLogger(__name__)

INVERTER_ONLINE_MW = 0.1 + 1e-9  # series hold exactly 0.1 MW, which rounding must not bring online
MACHINE_ONLINE_MW = 1e-3


class Violation(NamedTuple):
    """A trip that breaks a limit. A group that spans islands gives one for each island that it harms."""

    units: tuple[int, ...]  # positions in `system.units`
    lost_mw: float
    allowed_mw: float  # 0 when the island is left with no voltage-forming unit


class FrequencyOracle:
    """Frequency at every bus of a system after a trip or a load step."""

    def __init__(self, system: System, dynamics: Dynamics | None = None) -> None:
        self.system = system
        self.dynamics = Dynamics() if dynamics is None else dynamics
        constants, _ = unit_dynamics(system, self.dynamics)
        self.kinds = constants["kind"].to_numpy(dtype=str)
        self.reducer = Reducer(system, constants)
        self.unit_island: Ints = self.reducer.bus_island[self.reducer.unit_bus]
        kind = system.units["kind"].to_numpy()
        self._thermal, self._with_series = system.positions("thermal"), system.positions("renewable", "hydro")
        self._inverter = (kind == "renewable") | (kind == "storage")
        self._online_mw = np.where(self._inverter, INVERTER_ONLINE_MW, MACHINE_ONLINE_MW)
        self._always_online = (kind == "condenser") | (kind == "storage") & (
            self.dynamics.online == "available"
        )
        self._ceiling_mw = np.where((kind == "thermal") | (kind == "storage"), system.units["max_mw"], 0.0)
        self._position = {name: position for position, name in enumerate(system.units.index)}
        self._names = list(self._position)
        self.bus_numbers: Ints = system.buses.index.to_numpy()
        self._warnings: set[str] = set()
        self.assessor = Assessor(self.reducer)

    def trip(
        self,
        dispatch: Mapping[str, float] | pd.Series,
        unit: str | Sequence[str] | None = None,
        rocof_window: float = 0.5,
        *,
        commitment: Mapping[str, bool] | pd.Series | None = None,
        time: Any = None,
    ) -> Response:
        """Trip a unit, a group of units together, or with None the largest."""
        output_mw, online = self._operating_point(dispatch, commitment, time)
        at_stake_mw = output_mw * online
        groups = (
            TripList("largest", ()).trips(at_stake_mw) if unit is None else [unit_group(self.system, unit)]
        )
        if not groups:
            raise InputError("No unit delivers any power, so none can trip; give the dispatch in MW by unit.")
        if not online[list(groups[0])].any():
            raise InputError(f"{self.name(groups[0])} is not online in this dispatch; trip a unit that is.")
        counts = self.reducer.count(online)
        responses = [
            self._response(self.name(group), self.losses(counts, online, at_stake_mw, group), rocof_window)
            for group in groups
        ]
        return min(responses, key=lambda response: response.nadir_hz)

    def load_step(
        self,
        dispatch: Mapping[str, float] | pd.Series,
        bus: int,
        mw: float,
        rocof_window: float = 0.5,
        *,
        commitment: Mapping[str, bool] | pd.Series | None = None,
        time: Any = None,
    ) -> Response:
        """Add `mw` of load at a bus, with every unit staying online."""
        if bus not in self.system.buses.index:
            raise InputError(f"{self.system.name} has no bus {bus!r}; give one of its bus numbers.")
        _, online = self._operating_point(dispatch, commitment, time)
        event = self.reducer.event(
            self.reducer.count(online), (), {self.system.buses.index.get_loc(bus): 1.0}
        )
        return self._response(None, [Loss((), positive("mw", mw, or_zero=True), event)], rocof_window)

    def online(self, output_mw: Floats, committed: Any = None, available_mw: Floats | None = None) -> Bools:
        """Which units are online. Arrays may have a leading axis of periods.

        `committed` is by unit or by thermal unit; `available_mw` by unit or as in `system.available_mw`.
        """
        online = (output_mw > self._online_mw) | self._always_online
        if committed is not None:
            online[..., self._thermal] |= self._of(self._thermal, committed) > 0.5
        if self.dynamics.online == "available" and available_mw is not None:
            could = self._of(self._with_series, available_mw) > INVERTER_ONLINE_MW
            online[..., self._with_series] |= could & self._inverter[self._with_series]
        return online

    def headroom_mw(
        self, output_mw: Floats, online: Bools, units: Sequence[int] = (), available_mw: Floats | None = None
    ) -> Floats:
        """By unit, what it could add once `units` trip: 0 unless it survives, forms voltage and shares their
        island. A renewable or hydro unit has none unless `available_mw` is given."""
        ceiling_mw = np.broadcast_to(self._ceiling_mw, np.shape(output_mw)).copy()
        if available_mw is not None:
            ceiling_mw[..., self._with_series] = np.nan_to_num(self._of(self._with_series, available_mw))
        helps = online & self.reducer.forming
        if len(units):
            helps &= np.isin(self.unit_island, self.unit_island[list(units)])
            helps[..., list(units)] = False
        return np.maximum(ceiling_mw - output_mw, 0.0) * helps

    def violations(
        self, output_mw: Floats, online: Bools, limits: Limits, contingency: Contingency | TripList
    ) -> list[Violation]:
        """The trips that break the nadir or RoCoF limits or collapse an island, worst first."""
        losses = [
            loss for _, loss in self.period_losses(output_mw, online, resolve(self.system, contingency))
        ]
        violating = self.assessor.violating(losses, Gauge.of(self.system, limits))
        found = dict.fromkeys(
            Violation(loss.units, loss.mw, 1 / measures.strain) for loss, measures in violating
        )
        return sorted(found, key=lambda entry: (entry.allowed_mw / entry.lost_mw, -entry.lost_mw))

    def allowed_mw(
        self, online: Bools, units: Sequence[int], limits: Limits, shares: Floats | None = None
    ) -> float:
        """The largest loss of `units` that keeps every limit. It divides as `shares` do, or else equally."""
        gauge = Gauge.of(self.system, limits)
        losses = self._shared_losses(online, units, shares)
        strain = max(loss.mw * self.assessor.measure(loss.event, gauge).strain for loss in losses)
        return 1 / strain if strain else np.inf

    def allowed_mw_if_toggled(
        self, online: Bools, units: Sequence[int], limits: Limits, toggles: Any, shares: Floats | None = None
    ) -> Floats:
        """`allowed_mw`, within a few percent, with the status of each unit in `toggles` flipped in turn."""
        gauge = Gauge.of(self.system, limits)
        toggles = np.asarray(toggles, dtype=int).tolist()
        strains = np.zeros(len(toggles))
        for loss in self._shared_losses(online, units, shares):
            events = [
                loss.event if unit in units else self.reducer.toggled(loss.event, unit, not online[unit])
                for unit in toggles
            ]
            measures = self.assessor.measure(loss.event, gauge)
            changed = [event for event in dict.fromkeys(events) if event != loss.event]
            strain = dict(
                zip(changed, strains_near(self.reducer, loss.event, measures, gauge, changed), strict=True)
            )
            strains = np.maximum(strains, [loss.mw * strain.get(event, measures.strain) for event in events])
        with np.errstate(divide="ignore"):
            return 1 / strains

    def available_mw(self, times: pd.Index) -> Floats:
        """The system's `available_mw` at these times: NaN outside its series."""
        period = self.system.period
        if isinstance(times, pd.DatetimeIndex) and len(self.system.times):
            first = self.system.times[0]
            starts = first + (times.tz_localize(None) - first) // period * period
            available_mw = self.system.available_mw.reindex(starts).to_numpy()
        else:
            available_mw = np.full((len(times), len(self._with_series)), np.nan)
        if self.dynamics.online == "available" and np.isnan(available_mw).any():
            self.warn_once(
                "series",
                "online='available' needs a time within the system's series. Without one, only storage and the "
                "renewables that deliver count as online.",
            )
        return available_mw

    def warn_once(self, topic: str, text: str) -> None:
        """Log a warning, unless this oracle has logged one on the topic."""
        if topic not in self._warnings:
            self._warnings.add(topic)
            logger.warning(text)

    def name(self, units: Sequence[int]) -> str:
        """The name of a trip, as in the frequency table."""
        return " + ".join(self._names[unit] for unit in units)

    def period_losses(
        self, output_mw: Floats, online: Bools, trips: TripList
    ) -> list[tuple[tuple[int, ...], Loss]]:
        """Each loss that one period must withstand, with the group whose trip causes it."""
        at_stake_mw, counts = np.maximum(output_mw, 0.0) * online, self.reducer.count(online)
        return [
            (group, loss)
            for group in trips.trips(at_stake_mw)
            for loss in self.losses(counts, online, at_stake_mw, group)
            if loss.mw > TIE_MW
        ]

    def losses(self, counts: Ints, online: Bools, lost_mw: Floats, group: tuple[int, ...]) -> list[Loss]:
        """A group's trip, island by island."""
        by_island: dict[int, list[int]] = {}
        for unit in group:
            by_island.setdefault(self.unit_island[unit], []).append(unit)
        losses = []
        for units in by_island.values():
            total_mw = float(sum(lost_mw[unit] for unit in units))
            shares: dict[int, float] = {}
            for unit in units:
                bus = int(self.reducer.unit_bus[unit])
                shares[bus] = shares.get(bus, 0.0) + (
                    float(lost_mw[unit]) / total_mw if total_mw else 1 / len(units)
                )
            event = self.reducer.event(counts, [unit for unit in units if online[unit]], shares)
            losses.append(Loss(tuple(units), total_mw, event))
        return losses

    def _shared_losses(self, online: Bools, units: Sequence[int], shares: Floats | None) -> list[Loss]:
        """The loss of one MW in all from these units."""
        part = np.zeros(len(online))
        part[list(units)] = 1 / len(units) if shares is None else np.divide(shares, np.sum(shares))
        return [
            loss for loss in self.losses(self.reducer.count(online), online, part, tuple(units)) if loss.mw
        ]

    def _of(self, positions: Ints, values: Any) -> Any:
        values = np.asarray(values)
        return values if values.shape[-1] == len(positions) else values[..., positions]

    def _by_unit(self, what: str, given: Any) -> Floats:
        if not hasattr(given, "items") or isinstance(given, pd.DataFrame):
            raise InputError(f"The {what} must be a mapping or a Series by unit name, for one period.")
        values = np.zeros(len(self._names))
        for name, value in given.items():
            if name not in self._position:
                hint = did_you_mean(name, self._names)
                raise InputError(
                    f"The {what} names {name!r}, which is not a unit of {self.system.name}.{hint}"
                )
            try:
                values[self._position[name]] = value
            except (TypeError, ValueError):
                values[self._position[name]] = np.nan
        for position in np.flatnonzero(~np.isfinite(values)):
            name = self._names[position]
            raise InputError(f"The {what} of {name!r} is {given[name]!r}; give a number, or 0 if it is off.")
        return values

    def _operating_point(self, dispatch: Any, commitment: Any, time: Any) -> tuple[Floats, Bools]:
        output_mw = np.maximum(self._by_unit("dispatch", dispatch), 0.0)
        committed = None if commitment is None else self._by_unit("commitment", commitment)
        available_mw = None
        if self.dynamics.online == "available":
            label = getattr(dispatch, "name", None)
            time = label if time is None and isinstance(label, pd.Timestamp) else time
            available_mw = self.available_mw(pd.DatetimeIndex([time]))[0]
        return output_mw, self.online(output_mw, committed, available_mw)

    def _response(self, tripped: str | None, losses: list[Loss], rocof_window: float) -> Response:
        gauge = Gauge(checked_windows(positive("rocof_window", rocof_window)), (np.inf, np.inf))
        measured = [(loss.mw, measure(self.reducer, loss.event, gauge)) for loss in losses]
        worst = np.array([mw * measures.readings[:2] if mw else np.zeros(2) for mw, measures in measured])
        deepest, steepest = worst.argmax(axis=0)
        numbers = self.bus_numbers
        return Response(
            tripped=tripped,
            trip_mw=sum(loss.mw for loss in losses),
            nadir_bus=int(numbers[measured[deepest][1].worst_bus[0]]),
            rocof_hz_per_s=float(worst[steepest, 1]) / gauge.windows[0],
            rocof_bus=int(numbers[measured[steepest][1].worst_bus[1]]),
            rocof_window=gauge.windows[0],
            **levels_hz(self.system.frequency_hz, *measured[deepest]),
            nominal_hz=self.system.frequency_hz,
            _losses=losses,
            _reducer=self.reducer,
            _bus_numbers=numbers,
        )
