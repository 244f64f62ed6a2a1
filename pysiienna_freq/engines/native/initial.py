"""The state before a run's first period."""

import logging

import numpy as np
import pandas as pd

from pysiienna_freq.engines.native.formulation import file_energy_mwh
from pysiienna_freq.results.window import State
from pysiienna_freq.system.model import System

logger = logging.getLogger(__name__)


def state_in_file(system: System) -> State:
    """The file's state, with must-run units on and every output within its unit's range."""
    units = system.thermal
    on = (units["initially_on"] | units["must_run"]).to_numpy()
    output_mw = np.where(on, units["initial_mw"].clip(units["min_mw"], units["max_mw"]), 0.0)
    moved: pd.Index = units.index[np.abs(output_mw - units["initial_mw"]) > 1e-6]
    if len(moved):
        logger.warning(
            "The file's initial output is outside what the status allows for %d units (%s); "
            "the nearest allowed output is used.",
            len(moved),
            ", ".join(moved[:5]) + (", ..." if len(moved) > 5 else ""),
        )
    return State(on, output_mw, units["initial_hours"].to_numpy(), file_energy_mwh(system))
