"""The `ntdgeo` command."""

import click

from ntdgeo.cli import reference
from ntdgeo.cli.building import DEBUG, Command
from ntdgeo.commands import COMMANDS
from ntdgeo.version import __version__


class _InOrder(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


def _print_reference(context: click.Context, parameter: click.Parameter, is_asked: bool) -> None:
    if is_asked:
        click.echo(reference.markdown().encode())
        context.exit()


@click.group(
    cls=_InOrder,
    commands=[Command(name) for name in COMMANDS],
    params=[DEBUG],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="ntdgeo %(version)s")
@click.option(
    "--reference",
    is_flag=True,
    callback=_print_reference,
    expose_value=False,
    help="Print every command's options as Markdown.",
)
def main(debug: bool) -> None:
    """Elimination maps and surveillance plans for neglected tropical diseases.

    Start with: ntdgeo demo
    """
