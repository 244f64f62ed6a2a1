"""The frequency table of a schedule."""

import logging
from typing import Any

import numpy as np
import pandas as pd

from pysiienna_freq.arrays import Bools, Floats
from pysiienna_freq.errors import InputError, did_you_mean
from pysiienna_freq.frequency.contingency import Contingency, TripList, resolve
from pysiienna_freq.frequency.dynamics import Dynamics
from pysiienna_freq.frequency.limits import Limits
from pysiienna_freq.frequency.measures import Gauge
from pysiienna_freq.frequency.oracle import FrequencyOracle
from pysiienna_freq.frequency.response import levels_hz
from pysiienna_freq.system.model import System

logger = logging.getLogger(__name__)

NO_BUS = -1
HEADROOM_TOLERANCE_MW = 1e-6
COLUMNS = {
    "tripped": str,
    "trip_mw": float,
    "nadir_hz": float,
    "nadir_bus": int,
    "rocof_hz_per_s": float,
    "mean_nadir_hz": float,
    "secure": bool,
    "headroom_mw": float,
    "settling_hz": float,
    "coi_nadir_hz": float,
    "rocof_bus": int,
    "rocof_tripped": str,
    "headroom_margin_mw": float,
}


def rocof_column(window: float) -> str:
    """The column that a table with several RoCoF windows has for this one."""
    return f"rocof_{window * 1000:.10g}ms_hz_per_s"


def screen_schedule(
    system: System,
    dispatch: pd.DataFrame,
    *,
    commitment: pd.DataFrame | None = None,
    limits: Limits | None = None,
    dynamics: Dynamics | None = None,
    contingency: Contingency | TripList = "largest",
    prune: bool = True,
    oracle: FrequencyOracle | None = None,
) -> pd.DataFrame:
    """A row for each period of `dispatch` (MW by unit; units left out are off)."""
    limits = Limits() if limits is None else limits
    gauge, trips = Gauge.of(system, limits), resolve(system, contingency)
    oracle = FrequencyOracle(system, dynamics) if oracle is None else oracle
    output_mw = np.maximum(_by_unit(system, "dispatch", dispatch), 0.0)
    committed = (
        None if commitment is None else _by_unit(system, "commitment", commitment.reindex(dispatch.index))
    )
    available_mw = system.available_mw.reindex(dispatch.index).to_numpy()
    online = oracle.online(output_mw, committed, available_mw)
    headroom_mw = oracle.headroom_mw(output_mw, online, (), available_mw)
    rows = [
        _row(oracle, gauge, trips, *period) for period in zip(output_mw, online, headroom_mw, strict=True)
    ]
    columns = COLUMNS | {rocof_column(window): float for window in gauge.windows}
    table = pd.DataFrame(rows, index=dispatch.index, columns=list(columns)).astype(columns)
    short = table["headroom_margin_mw"] < -HEADROOM_TOLERANCE_MW
    if limits.require_headroom:
        table["secure"] &= ~short
    return table if len(gauge.windows) > 1 else table[list(COLUMNS)]


def _by_unit(system: System, what: str, table: pd.DataFrame) -> Floats:
    for name in table.columns.difference(system.units.index):
        hint = did_you_mean(name, system.units.index)
        raise InputError(f"The {what} names {name!r}, which is not a unit of {system.name}.{hint}")
    return table.reindex(columns=system.units.index, fill_value=0).to_numpy(dtype=float)


def _row(
    oracle: FrequencyOracle,
    gauge: Gauge,
    trips: TripList,
    output_mw: Floats,
    online: Bools,
    headroom_mw: Floats,
) -> tuple[Any, ...]:
    nominal, numbers = oracle.system.frequency_hz, oracle.system.buses.index
    losses = oracle.period_losses(output_mw, online, trips)
    if not losses:
        spare = headroom_mw.sum()
        return (
            "",
            0,
            nominal,
            NO_BUS,
            0,
            nominal,
            True,
            spare,
            nominal,
            nominal,
            NO_BUS,
            "",
            spare,
            *[0] * len(gauge.windows),
        )
    measures = [oracle.measure(loss.event, gauge) for _, loss in losses]
    lost_mw = np.array([loss.mw for _, loss in losses])
    worst = lost_mw[:, None] * np.array([entry.worst for entry in measures])
    deepest, steepest = worst.argmax(axis=0)[:2]
    in_island = np.bincount(oracle.unit_island, headroom_mw)
    left_mw = np.array(
        [
            in_island[oracle.unit_island[loss.units[0]]] - headroom_mw[list(loss.units)].sum()
            for _, loss in losses
        ]
    )
    nadir_hz, mean_hz, coi_hz, settling_hz = levels_hz(nominal, lost_mw[deepest], measures[deepest])
    return (
        oracle.name(losses[deepest][0]),
        lost_mw[deepest],
        nadir_hz,
        numbers[measures[deepest].worst_bus[0]],
        worst[steepest, 1],
        mean_hz,
        all(mw * entry.strain <= 1 for mw, entry in zip(lost_mw, measures, strict=True)),
        left_mw[deepest],
        settling_hz,
        coi_hz,
        numbers[measures[steepest].worst_bus[1]],
        oracle.name(losses[steepest][0]),
        (left_mw - lost_mw).min(),
        *worst[:, 1:].max(axis=0),
    )
