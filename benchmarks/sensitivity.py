"""How the count of violating hours in one schedule moves with the dynamic assumptions.

python -m benchmarks.sensitivity RUN
"""

import argparse
import logging

import pysiienna_freq as pf
from benchmarks.tables import markdown
from pysiienna_freq.frequency.screening import screen_schedule

GFM_TIMES_S = (0.016, 0.03, 0.05, 0.1, 0.2)


def main(run: str) -> None:
    logging.getLogger("pysiienna_freq").setLevel(logging.ERROR)
    results = pf.read_results(run)
    low, lower = results.system.frequency_hz - 1, results.system.frequency_hz - 2
    rows = []
    for online in ("dispatched", "available"):
        for gfm_time in GFM_TIMES_S:
            dynamics = pf.Dynamics(gfm_time=gfm_time, online=online)
            table = screen_schedule(
                results.system, results.dispatch, commitment=results.commitment, dynamics=dynamics
            )
            nadir_hz = table["nadir_hz"]
            broken = (nadir_hz < lower, nadir_hz < low, table["rocof_hz_per_s"] > 1)
            rows.append(
                [online, gfm_time, *(f"{hours.sum():,}" for hours in broken), f"{nadir_hz.min():.2f}"]
            )
    header = [
        "`online`",
        "`gfm_time`, s",
        f"Under {lower:g} Hz",
        f"Under {low:g} Hz",
        "Over 1 Hz/s",
        "Lowest nadir, Hz",
    ]
    print(f"Of {len(results.dispatch):,} periods:\n\n{markdown(header, rows)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run")
    main(parser.parse_args().run)
