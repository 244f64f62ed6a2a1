"""The package's exceptions, and help in wording them."""

import difflib
from collections.abc import Iterable, Sequence


class InputError(ValueError):
    """A file, table or option cannot be used. The message names the cause and the remedy."""


class SolveError(RuntimeError):
    """An engine or solver could not produce a schedule from valid input."""


def did_you_mean(name: object, known: Iterable[object]) -> str:
    """A sentence, with its leading space, that offers the nearest names; empty when none is near."""
    by_folded = {str(entry).casefold(): str(entry) for entry in known}
    nearest = difflib.get_close_matches(str(name).strip().casefold(), by_folded, n=3, cutoff=0.5)
    return f" Did you mean {' or '.join(repr(by_folded[entry]) for entry in nearest)}?" if nearest else ""


def require_choice(option: str, value: object, choices: Sequence[str]) -> None:
    """Refuse a value that is not among an option's choices."""
    if not isinstance(value, str) or value not in choices:
        hint = did_you_mean(value, choices)
        raise InputError(f"{option}={value!r} is not known; choose from {', '.join(choices)}.{hint}")
