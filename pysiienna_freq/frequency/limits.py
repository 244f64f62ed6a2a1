"""The frequency limits that a schedule must keep."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    """Limits on nadir (Hz) and RoCoF (Hz/s, over `rocof_window` seconds)."""

    min_frequency: float | str | None = "auto"
    max_rocof: float | None = None
    rocof_window: float = 0.5
