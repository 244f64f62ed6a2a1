"""What a schedule costs, without penalties."""

import numpy as np
import pandas as pd

from pysiienna_freq.system.costs import fuel_cost_per_h
from pysiienna_freq.system.model import System

COST_COLUMNS = ["fuel", "no_load", "start", "stop", "total"]


def cost_table(
    system: System, dispatch: pd.DataFrame, commitment: pd.DataFrame, charge: pd.DataFrame, was_on: pd.Series
) -> pd.DataFrame:
    """Dollars by period. `was_on` is each thermal unit's status before the first period."""
    thermal, storage = system.thermal, system.storage
    others = system.units.iloc[system.positions("renewable", "hydro", "storage")]
    on = commitment[thermal.index].to_numpy(dtype=float)
    curve_per_h = fuel_cost_per_h(system, dispatch[thermal.index].to_numpy(dtype=float), dispatch.index)
    fuel_per_h = (
        np.where(on == 0, 0.0, on * curve_per_h).sum(axis=1)
        + dispatch[others.index].to_numpy(dtype=float) @ others["cost_per_mwh"].to_numpy()
        + charge[storage.index].to_numpy(dtype=float) @ storage["charge_cost_per_mwh"].to_numpy()
    )
    switched = np.diff(on, axis=0, prepend=was_on[thermal.index].to_numpy(dtype=float)[None])
    parts = [
        fuel_per_h * system.period_h,
        on @ thermal["no_load_per_h"].to_numpy() * system.period_h,
        switched.clip(min=0) @ thermal["start_cost"].to_numpy(),
        (-switched).clip(min=0) @ thermal["stop_cost"].to_numpy(),
    ]
    return pd.DataFrame(np.column_stack([*parts, sum(parts)]), dispatch.index, COST_COLUMNS)
