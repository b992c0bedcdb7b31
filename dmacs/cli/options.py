"""Command-line options from the table in `run/options/settings.py`."""

import itertools
from collections.abc import Callable
from typing import Any, TypeVar

import click

from dmacs.run.options.settings import OPTIONS, Settings, flag_of
from dmacs.run.options.values import FLAG

F = TypeVar("F", bound=Callable[..., Any])

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


def run_options(*names: str, hidden: bool = False) -> Callable[[F], F]:
    """Give a command the named options. Absent ones are None."""

    def decorate(command: F) -> F:
        for name, option in reversed(OPTIONS.items()):
            if name not in names:
                continue
            if option.type is FLAG:
                looks: dict[str, Any] = {"is_flag": True, "default": None, "help": option.help}
            else:
                default = getattr(Settings, name)
                text = option.help + ("" if default is None else f"  [default: {default}]")
                looks = {"metavar": option.metavar, "help": text}
            command = click.option(flag_of(name), hidden=hidden, **looks)(command)
        return command

    return decorate


class GroupedCommand(click.Command):
    """Lists its options under their groups' headings."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        def heading(parameter: click.Parameter) -> str:
            return OPTIONS[parameter.name].group if parameter.name in OPTIONS else "Other"

        options = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
        for title, group in itertools.groupby(options, heading):
            if rows := [row for each in group if (row := each.get_help_record(ctx))]:
                with formatter.section(title):
                    formatter.write_dl(rows, col_max=24)
