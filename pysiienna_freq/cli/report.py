"""`pysiienna-freq report`."""

from typing import Any

import click

from pysiienna_freq.cli import options


@click.command()
@click.argument("runs", metavar="RUN [RUN ...]", nargs=-1, required=True)
@click.option("--out", required=True, metavar="FILE.html", help="The page; one that exists is replaced.")
@options.screening_options
@options.model_option
@click.option("--system", metavar="CASE_OR_JSON", help="For a store that has no system with it.")
@click.option("--start", metavar="TIME", help="When a CSV export without times begins.")
@options.leave_out_option
def report(
    runs: tuple[str, ...],
    out: str,
    model: str | None,
    system: str | None,
    start: str | None,
    leave_out: tuple[str, ...],
    **flags: Any,
) -> None:
    """Write an HTML page on a run, or on several compared.

    RUN is a run folder, or a PowerSimulations.jl folder or store. The page is one file and works offline.
    Each run is screened with its own limits, dynamics and contingency, except where a flag sets them.
    """
    from pysiienna_freq.cli.inputs import open_results, screening_arguments
    from pysiienna_freq.report import write_report

    opened = [open_results(run, system, leave_out, model=model, start=start) for run in runs]
    for results in opened:
        own = {name: getattr(results, name) for name in ("limits", "dynamics", "contingency")}
        for name, value in screening_arguments(results.system, dict(flags), **own).items():
            setattr(results, name, value)
    click.echo(write_report(opened, out))
