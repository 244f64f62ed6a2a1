"""The dynamic constants of machines and inverters."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False)
class Dynamics:
    """Dynamic assumptions, per unit on each unit's own MVA."""

    sg_momentum: float = 8.0
    sg_damping: float = 1.0
    governor_gain: float = 1.0
    governor_time: float = 2.0
    sg_droop: float = 0.05
    gfm_droop: float = 0.05
    gfm_time: float = 0.05
    inverters: str = "gfm"
    online: str = "dispatched"
    units: pd.DataFrame | None = None
