"""One HTML file on a run, or on several compared, that opens without a network."""

from pysiienna_freq.report.writer import write_report

__all__ = ["write_report"]
