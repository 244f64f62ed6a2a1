"""The `pysiienna-freq` command."""

from pysiienna_freq.cli.group import main

__all__ = ["main"]
