"""`dmacs generate`."""

import json
from pathlib import Path

import click

from dmacs.cli.options import json_option
from dmacs.errors import InputError
from dmacs.files.writing import check_writable, write_text
from dmacs.parallel.environment import is_reporting_rank


@click.command(context_settings={"show_default": True})
@click.option(
    "--kind",
    type=click.Choice(["random", "clustered", "grid"]),
    default="random",
    help="A grid's optimum is known, and stands in the file's comment.",
)
@click.option("--size", type=click.IntRange(1, 10**7), default=1000, help="The number of cities.")
@click.option("--seed", type=click.IntRange(0), default=1, help="The random seed.")
@click.option("--output", type=Path, metavar="FILE", help="Write here, not to standard output.")
@json_option
def generate(kind: str, size: int, seed: int, output: Path | None, as_json: bool) -> None:
    """Write a random, clustered or grid instance in TSPLIB format."""
    from dmacs.tsp.files.tsplib import format_instance
    from dmacs.tsp.generate import GENERATORS

    if as_json and not output:
        raise InputError("--json needs --output, as the instance itself goes to standard output")
    if not is_reporting_rank():
        return
    if output:
        check_writable(output)
    problem, description = GENERATORS[kind](size, seed)
    text = format_instance(problem, description)
    if not output:
        click.echo(text, nl=False)
        return
    write_text(output, text)
    report = {"name": problem.name, "size": size, "description": description, "file": str(output)}
    click.echo(json.dumps(report) if as_json else f"wrote {output}: {description}")
