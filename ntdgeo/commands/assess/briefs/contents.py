"""What the briefs say, gathered once and in the language being spoken."""

import datetime
from functools import cached_property

from ntdgeo.commands.assess.figures import frame_of
from ntdgeo.commands.assess.findings import Findings
from ntdgeo.pipelines.records.tables import reported_history
from ntdgeo.products.briefs.sheet import Sheet
from ntdgeo.products.figures import Heading
from ntdgeo.products.map_frame import MapFrame
from ntdgeo.products.prose import Prose
from ntdgeo.runtime.languages import long_date


class Contents:
    """`units` is the unit table, translated. `rounds` are those that were reported."""

    def __init__(self, found: Findings, caveat: str, language: str) -> None:
        self.found, self.caveat, self.model = found, caveat, None
        self.units, history = found.worded_table(), reported_history(found.programme)
        self.rounds = history[history["rounds"].fillna(0) > 0]
        if found.forecast is not None:
            from ntdgeo.commands.assess.briefs.forecast import ForecastParts  # loads the model

            self.model = ForecastParts(found.forecast)
        raised = self.model.cautions if self.model else {}
        self.prose = Prose("assess", "briefs", found=found, raised=raised, language=language)

    @cached_property
    def frame(self) -> MapFrame:
        """Only if some unit has a polygon."""
        return frame_of(self.found)

    def sheet(self, heading: Heading) -> Sheet:
        """A page with its heading, its date and the small print."""
        small_print = self.prose("small_print", long_date(datetime.date.today()))
        return Sheet(heading, [*small_print, heading.credit])
