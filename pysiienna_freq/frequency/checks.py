"""Checks on the numbers in users' options."""

import math
from numbers import Real

from pysiienna_freq.errors import InputError


def positive(option: str, value: object, *, or_zero: bool = False) -> float:
    """`value` as a float, or an error that names `option`."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not math.isfinite(number) or number < 0 or (number == 0 and not or_zero):
        shown = repr(value) if math.isnan(number) else f"{number:g}"
        shown += ", which is text" * isinstance(value, str)
        raise InputError(f"{option} is {shown}; give a number {'of 0 or more' if or_zero else 'above 0'}.")
    return number
