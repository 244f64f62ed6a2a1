"""`pysiienna-freq report`."""

from pathlib import Path

import click


@click.command()
@click.argument("runs", metavar="RUN [RUN ...]", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--out", required=True, metavar="FILE.html", type=click.Path(path_type=Path), help="The page.")
def report(runs: tuple[Path, ...], out: Path) -> None:
    """Write one HTML file, which works offline, on a run or on several compared."""
    from pysiienna_freq.report import write_report

    click.echo(write_report(runs, out))
