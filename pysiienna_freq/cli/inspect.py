"""`pysiienna-freq inspect`."""

from typing import TYPE_CHECKING

import click

from pysiienna_freq.cli import options
from pysiienna_freq.errors import InputError

if TYPE_CHECKING:
    from pysiienna_freq.system.model import System


@click.command()
@click.argument("path")
@click.option(
    "--dynamics-template",
    metavar="FILE",
    help="Also write each unit's dynamic constants, as CSV, xlsx or TOML, to edit and pass to --dynamics.",
)
@click.option("--overwrite", is_flag=True, help="Replace that file if it exists.")
@options.leave_out_option
def inspect(path: str, dynamics_template: str | None, overwrite: bool, leave_out: tuple[str, ...]) -> None:
    """Say what a system or a store holds, and what would be left out.

    PATH is wecc9, rts-paper, a Sienna system file, a run folder, or a PowerSimulations.jl folder or store.
    """
    from pysiienna_freq.cli.inputs import names_results, open_results, output_file
    from pysiienna_freq.frequency.dynamics_template import write_template
    from pysiienna_freq.results.describe import describe_results

    template = None if dynamics_template is None else output_file(dynamics_template, overwrite=overwrite)
    if names_results(path):
        click.echo(describe_results(path))
        system = open_results(path, None, leave_out).system if template else None
    else:
        system = _describe_system(path, leave_out)
    if template and system:
        write_template(system, template)
        click.echo(f"\nDynamics template: {template}")


def _describe_system(case_or_json: str, leave_out: tuple[str, ...]) -> "System":
    from pysiienna_freq.cli.inputs import open_system
    from pysiienna_freq.system.describe import describe

    try:
        system, remark = open_system(case_or_json, leave_out), ""
    except InputError as refusal:
        if leave_out or "--leave-out" not in str(refusal):
            raise
        system = open_system(case_or_json, ["unmodelled"])
        remark = f"\n\nThat is with --leave-out unmodelled. Without it, other commands stop here:\n{refusal}"
    click.echo(describe(system) + remark)
    return system
