"""An A4 page that is filled from the top. Lengths are inches, from its top left corner."""

from collections.abc import Iterable, Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from ntdgeo.products.briefs.lettering import lines_of, shortened, width_in
from ntdgeo.products.figures import Heading
from ntdgeo.products.quick_text import LineOfText
from ntdgeo.products.report import ReportTable
from ntdgeo.runtime.wording import MISSING, formatted

WIDTH, HEIGHT, LEFT = 8.27, 11.69, 0.5
ROOM = WIDTH - 2 * LEFT
ROW, GAP = 0.155, 0.13
GREY, ALARM = "#555555", "#a33500"
SMALL_POINTS = 7.0

_LEADING = 1.27 / 72
_COLUMN_GAP = 0.09


class Sheet:
    """`top` is below the heading, and `bottom` above the small print."""

    def __init__(self, heading: Heading, small_print: Sequence[str]) -> None:
        self.figure = Figure(figsize=(WIDTH, HEIGHT), dpi=72)
        points = 19 if width_in(heading.title, 19, True) <= ROOM else 12
        first, *rest = lines_of(heading.title, ROOM, points, True)
        top = self.paragraph(LEFT, 0.42, ROOM, heading.subtitle, 9.5, GREY)
        for line in [first, shortened(" ".join(rest), ROOM, points, True)][: 1 + bool(rest)]:
            top = self.paragraph(LEFT, top, ROOM, line, points, is_bold=True)
        self.top = top + 0.08
        words = " ".join(small_print)
        self.bottom = HEIGHT - 0.45 - len(lines_of(words, ROOM, 6.5)) * 6.5 * _LEADING
        self.paragraph(LEFT, self.bottom + 0.06, ROOM, words, 6.5, GREY)

    def write(
        self,
        x: float,
        top: float,
        line: str,
        points: float = SMALL_POINTS,
        colour: str = "black",
        is_bold: bool = False,
        align: str = "left",
    ) -> None:
        """One line of text."""
        at = x / WIDTH, 1 - (top + points / 72) / HEIGHT
        weight = "bold" if is_bold else "normal"
        text = LineOfText(*at, line, color=colour, ha=align, size=points, weight=weight)
        self.figure.add_artist(text)

    def paragraph(
        self,
        left: float,
        top: float,
        room: float,
        text: str,
        points: float = SMALL_POINTS,
        colour: str = "black",
        is_bold: bool = False,
    ) -> float:
        """Returns the height at which it ends, as the other parts do."""
        for line in lines_of(text, room, points, is_bold) if text else ():
            self.write(left, top, line, points, colour, is_bold)
            top += points * _LEADING
        return top

    def section(self, left: float, top: float, room: float, title: str, *caption: str) -> float:
        """A title, and what to know in reading the part below it."""
        top = self.paragraph(left, top, room, title, 9.5, is_bold=True) + 0.01
        return self.paragraph(left, top, room, " ".join(caption), colour=GREY) + 0.04

    def shade(self, left: float, top: float, width: float, height: float, colour: str) -> None:
        """A rectangle behind the text."""
        corner, size = (left / WIDTH, 1 - (top + height) / HEIGHT), (width / WIDTH, height / HEIGHT)
        self.figure.add_artist(Rectangle(corner, *size, facecolor=colour, linewidth=0, zorder=-1))

    def notice(self, title: str, text: str, caveat: str, doubts: list[str], colour: str) -> float:
        """The box at the top of the page, with what to do and how far to trust it."""
        left, room = LEFT + 0.22, ROOM - 0.32
        top = self.paragraph(left, self.top + 0.06, room, title, 14, is_bold=True) + 0.02
        top = self.paragraph(left, top, room, text, 10) + 0.05
        top = self.paragraph(left, top, room, caveat, 8, is_bold=True)
        top = self.paragraph(left, top, room, " ".join(doubts), 8, ALARM) + 0.08
        self.shade(LEFT, self.top, ROOM, top - self.top, "#f3f3f3")
        self.shade(LEFT, self.top, 0.11, top - self.top, colour)
        return top + GAP

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        """Their labels fall outside the rectangle."""
        place = left / WIDTH, 1 - (top + height) / HEIGHT, width / WIDTH, height / HEIGHT
        return self.figure.add_axes(place)

    def key(
        self, left: float, top: float, room: float, entries: Iterable[tuple[str, str, str]]
    ) -> float:
        """Each entry's sign, colour and label, in as few rows as hold them."""
        x = left
        for sign, colour, label in entries:
            width = 0.14 + width_in(label, SMALL_POINTS)
            if x + width > left + room:
                x, top = left, top + 0.13
            self.write(x, top - 0.015, sign, 8.5, colour)
            self.write(x + 0.14, top, label)
            x += width + 0.1
        return top + 0.13

    def table(
        self,
        left: float,
        top: float,
        room: float,
        table: ReportTable,
        is_marked: Sequence[bool] = (),
        bottom: float = HEIGHT,
    ) -> tuple[float, int]:
        """As many rows as fit above `bottom`, and their count. Names give way to numbers."""
        top = self.section(left, top, room, table.title, table.caption)
        frame = table.frame.head(max(int((bottom - top) / ROW), 0))
        columns = {
            heading: [
                MISSING if pd.isna(value) else formatted(value, table.formats[heading])
                for value in values
            ]
            for heading, values in frame.items()
        }
        is_number = {heading: bool(table.formats[heading]) for heading in columns}
        widths = _column_widths(columns, is_number, room)
        headings = {each: lines_of(each, widths[each], SMALL_POINTS) for each in columns}
        body = top + max(map(len, headings.values())) * SMALL_POINTS * _LEADING + 0.04
        count = min(len(frame), max(int((bottom - body) / ROW), 0))
        self.shade(left, body - 0.01, room, 0.007, GREY)
        for row in range(1, count, 2):
            self.shade(left, body + row * ROW, room, ROW, "#f3f3f3")
        for heading, cells in columns.items():
            x, align = (left + widths[heading], "right") if is_number[heading] else (left, "left")
            for above, line in enumerate(reversed(headings[heading]), 1):
                at = body - 0.04 - above * SMALL_POINTS * _LEADING
                self.write(x, at, line, colour=GREY, align=align)
            for row, cell in enumerate(cells[:count]):
                is_bold = row < len(is_marked) and is_marked[row]
                cell = shortened(cell, widths[heading], SMALL_POINTS, is_bold)
                colour = ALARM if is_bold else "black"
                self.write(x, body + row * ROW + 0.015, cell, SMALL_POINTS, colour, is_bold, align)
            left += widths[heading] + _COLUMN_GAP
        return body + count * ROW + 0.03, count


def _column_widths(
    columns: dict[str, list[str]], is_number: dict[str, bool], room: float
) -> dict[str, float]:
    """Spare room is shared. Where there is too little, the longest names are cut."""
    widths = {
        heading: max(
            [width_in(cell, SMALL_POINTS, True) for cell in cells]
            + [width_in(word, SMALL_POINTS) for word in heading.split(" ")]
        )
        for heading, cells in columns.items()
    }
    room -= _COLUMN_GAP * (len(widths) - 1)
    names = sorted((each for each in widths if not is_number[each]), key=widths.__getitem__)
    left = room - sum(width for each, width in widths.items() if is_number[each])
    for index, each in enumerate(names):
        widths[each] = min(widths[each], left / (len(names) - index))
        left -= widths[each]
    return {each: width + left / len(widths) for each, width in widths.items()}


def year_axis(axes: Axes) -> None:
    """Whole years along the bottom, as the timelines have them."""
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:.0f}")
    axes.tick_params(labelsize=7.5)
