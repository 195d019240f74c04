"""The people of `followup`, and the results that have come in."""

from ntdgeo.commands.followup.options import FollowupOptions
from ntdgeo.io.line_lists import LineList, read_line_list
from ntdgeo.runtime.checks import several
from ntdgeo.runtime.run_log import RunLog


def read(options: FollowupOptions, log: RunLog) -> LineList:
    """PEOPLE, with each table of `--results` laid over it."""
    results = [source for source in several(options.results) if source is not None]
    return read_line_list(
        options.people,
        results,
        log,
        by=options.by,
        where=options.where,
        column=options.column,
        layer=options.layer,
        crs=options.crs,
    )
