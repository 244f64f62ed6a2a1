"""Printing and timing that the benchmarks share."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def cpu_timed(work: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    """The result of the call, and its CPU seconds."""
    began = time.process_time()
    result = work(*arguments, **options)
    return result, time.process_time() - began
