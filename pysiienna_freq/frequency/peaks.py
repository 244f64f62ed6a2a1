"""The deepest fall and the largest windowed change of each output, in continuous time, to a proven tolerance.

A change over a window is itself a free response, from the state exp(A w) x - x, so both are found alike.
"""

import math
from collections.abc import Sequence

import numpy as np

from pysiienna_freq.arrays import Floats
from pysiienna_freq.frequency.limits import HORIZON_S
from pysiienna_freq.frequency.propagator import Propagator
from pysiienna_freq.frequency.reduction import Models

_LONGEST_STEP_LEVEL = -1
_FIRST_SAMPLES_LEVEL = 6


def peaks(models: Models, windows: Sequence[float], tolerance: Floats, every_bus: bool) -> Floats:
    """(events, 1 + windows, buses + blends): the deepest fall, then the largest change over each window."""
    propagator = Propagator(models.matrix)
    start = models.start[:, :, None]
    starts = np.stack([start] + [propagator.advance(start, window) - start for window in windows], axis=1)
    events, _, size, _ = starts.shape
    count = models.bus_gain.shape[1]
    rows = np.concatenate([models.bus_gain[:, :, None] * np.eye(count), models.blends], axis=1)
    gain = np.sqrt((rows**2).sum(axis=2))
    both = np.concatenate(
        [
            np.concatenate([rows, np.zeros((events, rows.shape[1], size - count))], axis=2),
            rows @ models.matrix[:, :count],
        ],
        axis=1,
    )[:, None]

    def level_for(states: Floats) -> int:
        fourth = np.sqrt(((propagator.fourth[:, None] @ states) ** 2).sum(axis=(2, 3)))
        worst = float((fourth * gain.max(axis=1)[:, None] / tolerance).max())
        return min(math.floor(math.log2(384 / max(worst, 1e-9)) / 4), _LONGEST_STEP_LEVEL)

    level = level_for(starts)
    grid = starts
    for bit in range(_FIRST_SAMPLES_LEVEL):
        grid = np.concatenate([grid, propagator.step(level + bit)[:, None] @ grid], axis=3)
    span = level + _FIRST_SAMPLES_LEVEL
    blocks, steps = [grid], [np.full(grid.shape[3], 2.0**level)]
    while 2.0**span <= HORIZON_S:
        leap = propagator.step(span)[:, None]
        longer = min(max(level_for(leap @ starts), level), span)
        grid, level = grid[..., :: 2 ** (longer - level)], longer
        blocks.append(leap @ np.ascontiguousarray(grid))
        steps.append(np.full(grid.shape[3], 2.0**level))
        grid = np.concatenate([grid, blocks[-1]], axis=3)
        span += 1
    step = np.concatenate(steps)
    step = step[np.cumsum(step) <= HORIZON_S]
    out = both @ np.concatenate(blocks, axis=3)[..., : len(step) + 1]
    values, slopes = out[:, :, : rows.shape[1]], out[:, :, rows.shape[1] :]
    found = _highest(values, slopes, step)
    found[:, 1:] = np.maximum(found[:, 1:], _highest(-values[:, 1:], -slopes[:, 1:], step))
    found[:, 0] += models.settled[:, None]
    return found


def _highest(values: Floats, slopes: Floats, step: Floats) -> Floats:
    best = values.max(axis=3)
    e, s, r, k = np.nonzero((slopes[..., :-1] > 0) & (slopes[..., 1:] <= 0))
    y0, y1, d0, d1 = (
        values[e, s, r, k],
        values[e, s, r, k + 1],
        slopes[e, s, r, k] * step[k],
        slopes[e, s, r, k + 1] * step[k],
    )
    b, a = 3 * (y1 - y0) - 2 * d0 - d1, d0 + d1 - 2 * (y1 - y0)
    u = np.clip(d0 / np.maximum(np.sqrt(np.maximum(b * b - 3 * a * d0, 0)) - b, 1e-300), 0, 1)
    np.maximum.at(best, (e, s, r), y0 + u * (d0 + u * (b + u * a)))
    return best
