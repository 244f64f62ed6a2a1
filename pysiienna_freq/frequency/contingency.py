"""Which units trip."""

from collections.abc import Sequence

# "largest", "all", or a list whose entries are a unit's name or a group of names that trip together.
Contingency = str | Sequence[str | Sequence[str]]
