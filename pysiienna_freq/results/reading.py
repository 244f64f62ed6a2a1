"""Opening a finished or unfinished run."""

from os import PathLike

from pysiienna_freq.results.results import Results
from pysiienna_freq.results.store import RunStore


def read_results(path: str | PathLike[str]) -> Results:
    """Open a run folder."""
    return RunStore.open(path).results()
