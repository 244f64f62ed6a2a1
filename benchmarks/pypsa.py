"""Our window against PyPSA with HiGHS, on a reduced problem that both state identically.

It has straight fuel curves, no reserves, no frequency limits and no look-ahead. It keeps commitment,
minimum times, ramps, line limits and storage. Both sides start from the state that the window before left,
with no other hint, and both build their model. The exact optima are first shown to agree on wecc9.
"""

import warnings
from collections.abc import Sequence

import pandas as pd

import pysiienna_freq as pf
from benchmarks import pypsa_case
from benchmarks.common import day_in, parser_for, quiet_on_one_thread
from benchmarks.races import CAP_S, GAP, Race, print_races, settings_for
from benchmarks.tables import cpu_timed
from pysiienna_freq.engines.native import NativeEngine

HOURS = 24
_AGREE_WITHIN = 1e-6


def race(
    system: pf.System, first_day: pd.Timestamp, hours: int, cap_s: float, *, exact: bool = False
) -> Race:
    system, gap = pypsa_case.reduced(system), 0.0 if exact else GAP
    # The state comes from a window with a look-ahead, which does not drain the storage at midnight.
    before = next(NativeEngine(system, settings_for(system, first_day, enforce=False)).windows()).after(
        system
    )
    start = first_day + pd.Timedelta(days=1)
    window = {"days": hours / 24, "horizon": hours, "interval": hours}
    settings = settings_for(
        system, start, enforce=False, effort="exact" if exact else "fast", gap=gap, **window
    )
    ours, our_s = cpu_timed(lambda: NativeEngine(system, settings).solve(start, before))
    times = system.times[system.times >= start][:hours]
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        (objective, bound, capped), rival_s = cpu_timed(pypsa_case.solve, system, times, before, gap, cap_s)
    return Race(f"{start:%Y-%m-%d}, {hours} h", our_s, ours.objective, rival_s, objective, bound, capped)


def require_same_optimum() -> None:
    """This also takes PyPSA's imports out of the timed windows."""
    system = pf.load_case("wecc9")
    exact = race(system, system.times[0], HOURS, CAP_S, exact=True)
    optima = (
        f"Exact optima on wecc9: ours ${exact.our_objective:,.2f}, PyPSA's ${exact.rival_objective:,.2f}."
    )
    if not abs(exact.our_objective / exact.rival_objective - 1) <= _AGREE_WITHIN:
        raise SystemExit(f"{optima} The two no longer state the same problem.")
    print(f"{optima}\n", flush=True)


def main(argv: Sequence[str] | None = None) -> list[Race]:
    parser = parser_for(__doc__)
    parser.add_argument("--hours", type=int, default=HOURS, help="length of the window")
    parser.add_argument("--cap", type=float, default=CAP_S, help="seconds for PyPSA's solver in each window")
    options = parser.parse_args(argv)
    require_same_optimum()
    system = pf.load_case(options.case)
    races = (race(system, day_in(system, day), options.hours, options.cap) for day in options.starts)
    return print_races("PyPSA", races)


if __name__ == "__main__":
    quiet_on_one_thread()
    main()
