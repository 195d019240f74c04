"""The `ntdgeo` command."""

from importlib import import_module

import click

from ntdgeo.version import __version__

COMMANDS = (
    "demo",
    "project",
    "simulate",
    "geostat",
    "breakpoints",
    "freedom",
    "plan",
    "feasibility",
    "schisto",
    "microfoci",
    "followup",
)


class _InOrder(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    cls=_InOrder, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, message="ntdgeo %(version)s")
@click.option("--debug", is_flag=True, help="Show a traceback when something fails.")
def main(debug: bool) -> None:
    """Elimination maps and surveillance plans for neglected tropical diseases.

    Start with: ntdgeo demo
    """


for _name in COMMANDS:
    main.add_command(import_module(f"ntdgeo.cli.{_name}").command, _name)
