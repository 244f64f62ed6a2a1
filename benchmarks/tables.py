"""Printing and timing that the benchmarks share."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(map(_line, lines))


def cpu_timed(work: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    """The result of the call, and its CPU seconds."""
    began = time.process_time()
    result = work(*arguments, **options)
    return result, time.process_time() - began


def print_rows(header: Sequence[str], records: Iterable[Any]) -> list[Any]:
    """Print each record's `cells()` as it comes, so that a benchmark that is stopped leaves what it had."""
    print(markdown(header, []), flush=True)
    printed = []
    for record in records:
        print(_line(record.cells()), flush=True)
        printed.append(record)
    return printed


def _line(cells: Sequence[object]) -> str:
    return f"| {' | '.join(map(str, cells))} |"
