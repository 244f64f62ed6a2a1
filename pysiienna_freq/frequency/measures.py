"""What the loss of one MW does to frequency, and how much can be lost within the limits."""

from typing import NamedTuple

import numpy as np

from pysiienna_freq.arrays import Floats, Ints
from pysiienna_freq.frequency.limits import Limits
from pysiienna_freq.frequency.peaks import peaks
from pysiienna_freq.frequency.reduction import Event, Reducer
from pysiienna_freq.system.model import System

RELATIVE_TOLERANCE = 1e-4


class Gauge(NamedTuple):
    """What to measure, and the limits to hold it to. Signals are the fall, then each window's RoCoF."""

    windows: tuple[float, ...]
    allowed: tuple[float, ...]  # by signal, in Hz or Hz/s; inf for no limit
    watched: tuple[int, ...] = ()  # positions of the buses with limits of their own
    allowed_watched: tuple[tuple[float, ...], ...] = ()  # by watched bus, then by signal

    @classmethod
    def of(cls, system: System, limits: Limits) -> "Gauge":
        limits = limits.resolve(system)

        def allowed(bus: int | None) -> tuple[float, ...]:
            floor = limits.min_frequency_by_bus.get(bus, limits.min_frequency)  # type: ignore[arg-type]
            fall = np.inf if floor is None else system.frequency_hz - float(floor)
            return (fall, *(np.inf if rocof is None else rocof for rocof in limits.rocof_limits(bus)))

        watched = tuple(system.buses.index.get_loc(bus) for bus in limits.buses)
        return cls(limits.windows, allowed(None), watched, tuple(allowed(bus) for bus in limits.buses))


class Measures(NamedTuple):
    """The response to one event, for each MW lost. All are infinite when the island collapses."""

    worst: Floats  # by signal: the fall in Hz, then each window's RoCoF in Hz/s
    worst_bus: Ints  # by signal: the bus's position
    mean_fall: float
    coi_fall: float
    settled_fall: float
    strain: float  # the largest share of any limit that is used up


def measure(reducer: Reducer, event: Event, gauge: Gauge) -> Measures:
    """Measure one event to the full accuracy."""
    signals = len(gauge.allowed)
    models = reducer.models([event], gauge.watched) if any(event.survivors) else None
    if models is None or not models.holds[0]:
        return Measures(np.full(signals, np.inf), np.full(signals, event.shares[0][0]), *[np.inf] * 4)
    seconds = np.array([1.0, *gauge.windows])
    tolerance = RELATIVE_TOLERANCE * models.least_fall[:, None] * np.minimum(5 * seconds, 2.5)
    found = peaks(models, gauge.windows, tolerance, bool(gauge.watched))[0] / seconds[:, None]
    buses = models.buses[0]
    at_buses = found[:, : len(buses)]
    allowed = np.full(found.shape, np.inf)
    allowed[:, : len(buses)] = np.array(gauge.allowed)[:, None]
    if gauge.watched:
        allowed[:, np.flatnonzero(np.isin(buses, gauge.watched))] = np.inf
        here = reducer.bus_island[list(gauge.watched)] == reducer.bus_island[buses[0]]
        allowed[:, len(buses) + 2 :] = np.where(here, np.array(gauge.allowed_watched).T, np.inf)
    return Measures(
        at_buses.max(axis=1),
        buses[at_buses.argmax(axis=1)],
        float(found[0, len(buses)]),
        float(found[0, len(buses) + 1]),
        float(models.settled[0]),
        float((found / allowed).max()),
    )
