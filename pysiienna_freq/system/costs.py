"""What a thermal unit's output costs."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pysiienna_freq.arrays import Floats
from pysiienna_freq.system.model import System


def fuel_cost_per_h(system: System, output_mw: ArrayLike, times: pd.DatetimeIndex) -> Floats:
    """Periods by thermal units: $/h on the cost curve for a unit that is on, without `no_load_per_h`.

    `output_mw` is periods by thermal units too. Output past an end of the curve costs what that end does,
    so the caller zeroes the units that are off.
    """
    output = np.asarray(output_mw, dtype=float)
    mw, dollars, fuel = (system.cost_points[name].to_numpy() for name in ("mw", "cost_per_h", "fuel_per_h"))
    rows_by_unit = system.cost_points.groupby("unit").indices
    prices = system.fuel_price.loc[times] if system.fuel_price.size else pd.DataFrame()
    cost = np.zeros_like(output)
    for column, name in enumerate(system.names("thermal")):
        if (rows := rows_by_unit.get(name)) is not None:
            cost[:, column] = np.interp(output[:, column], mw[rows], dollars[rows])
            if name in prices:
                cost[:, column] += (
                    np.interp(output[:, column], mw[rows], fuel[rows]) * prices[name].to_numpy()
                )
    return cost
