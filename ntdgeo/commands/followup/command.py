"""`followup`: whom to test around each positive, and what their results show."""

from dataclasses import dataclass

import geopandas as gpd
import pandas as pd

from ntdgeo.commands.followup import cautions, findings, outputs
from ntdgeo.commands.followup.findings import FollowupSummary
from ntdgeo.commands.followup.options import FollowupOptions
from ntdgeo.commands.results import Result
from ntdgeo.commands.run import Run, command
from ntdgeo.engine.microfoci.merging import MERGE_KM
from ntdgeo.io.surveys.line_lists import read_line_list
from ntdgeo.products.prose import Prose
from ntdgeo.runtime.checks import several
from ntdgeo.runtime.wording import say


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FollowupResult(Result[FollowupSummary]):
    """What `followup` found. The tables have the fields that fields.csv describes.

    Attributes
    ----------
    field_list
        Those still to be tested, each once, with an empty `result` to fill in, and for
        households an empty `examined`.
    followup
        Everyone near a trigger, each once, tested or not.
    triggers, suspected_foci
        Each positive with the state of its follow-up, and the foci that they add up to.
    rejected
        The rows that could not be placed.
    """

    field_list: pd.DataFrame
    followup: gpd.GeoDataFrame
    triggers: gpd.GeoDataFrame
    suspected_foci: gpd.GeoDataFrame
    rejected: pd.DataFrame


@command(FollowupOptions)
def followup(options: FollowupOptions, run: Run) -> FollowupResult:
    """List the nearest people to each positive and, once results are in, the suspected foci."""
    results = [source for source in several(options.results) if source is not None]
    line_list = read_line_list(options.people, results, options.by, options.reading, run.log)
    lists = findings.find(line_list, options.nearest, options.by, options.threshold)
    summary = findings.summary(line_list, lists)
    facts = {"line_list": line_list, "lists": lists, "summary": summary, "options": options}
    prose = Prose("followup", merge_km=MERGE_KM, **facts)
    run.caution_maps(prose)
    prose.tell(cautions.of(line_list, lists, options.nearest, options.by), run.log.warn)
    if run.products is not None:
        outputs.write(run.products, lists, line_list.rejected)
        if options.report:
            from ntdgeo.commands.followup import figures  # matplotlib is slow to import

            figures.write(run.products, prose, lists)
    text = prose.report({say("The field list"): "field_list.csv"})
    return FollowupResult(**run.finish(summary, text), **vars(lists), rejected=line_list.rejected)
