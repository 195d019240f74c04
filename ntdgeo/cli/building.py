"""A command of the command line, built from its declared options."""

import inspect
from typing import Any

import click

from ntdgeo.cli.running import run
from ntdgeo.commands import options_of
from ntdgeo.options.declaration import REQUIRED, Option
from ntdgeo.options.kinds import SWITCH

DEBUG = click.Option(["--debug"], is_flag=True, help="Show a traceback when something fails.")
_PROGRESS = click.Option(
    ["--progress"],
    type=click.Choice(["bar", "json"]),
    default="bar",
    help="json prints one JSON object a line.  [default: bar]",
)


class Command(click.Command):
    """Values are only parsed here. The function checks them, for Python's callers too."""

    def __init__(self, name: str) -> None:
        declaration = options_of(name)
        self._declared = declaration.declared
        question, *paragraphs = (inspect.getdoc(declaration) or "").split("\n\n")
        arguments = [f"{o.flag}: {o.description}" for o in self._declared.values() if o.is_argument]
        examples = [f"\b\n{each}" for each in paragraphs if each.startswith("ntdgeo ")]
        prose = [each for each in paragraphs if not each.startswith("ntdgeo ")]
        super().__init__(
            name,
            callback=lambda **given: run(name, given),
            params=[*map(_parameter, self._declared.values()), _PROGRESS, DEBUG],
            help="\n\n".join([question, *prose, *arguments, *examples]),
            short_help=question,
        )

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": [], "Advanced options": []}
        for parameter in self.get_params(ctx):
            declared = self._declared.get(parameter.name or "")
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                is_main = declared is not None and not declared.advanced
                sections["Options" if is_main else "Advanced options"].append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


def _parameter(option: Option) -> click.Parameter:
    default, kind = option.cli_default or option.default, option.kind
    if option.is_argument:
        count = -1 if kind.repeats else 1
        return click.Argument([option.name], required=default is REQUIRED, nargs=count)
    if kind is SWITCH:
        flags = f"{option.flag}/--no-{option.flag[2:]}" if default else option.flag
        return click.Option([flags], is_flag=True, default=default, help=option.description)
    shown = "" if default is REQUIRED else option.cli_default or option.default_words
    settings: dict[str, Any] = {"required": True} if default is REQUIRED else {"default": default}
    return click.Option(
        [option.flag],
        type={"integer": int, "number": float}.get(kind.widget, str),
        multiple=kind.repeats,
        metavar=kind.metavar,
        help=option.description + (f"  [default: {shown}]" if shown else ""),
        **settings,
    )
