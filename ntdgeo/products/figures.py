"""What all figures share: their page, title and credit line."""

import textwrap
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ntdgeo.products.legends import CAVEAT_COLOUR

MARGIN_IN = 0.3
PAGE_WIDTH_IN = 10.0


@dataclass(frozen=True)
class Heading:
    """The words around a figure."""

    title: str
    subtitle: str
    credit: str
    caveat: str = ""  # with the date, for a figure that travels without its report


class Page:
    """A figure with its heading above and its credit below. Lengths are inches."""

    def __init__(self, heading: Heading, width: float, body_height: float) -> None:
        room = width - 2 * MARGIN_IN
        title, subtitle = wrapped(heading.title, room, 14.5), wrapped(heading.subtitle, room, 9.5)
        credit = wrapped(heading.credit, room, 7)
        caveat = wrapped(heading.caveat, room, 9)
        caveat_height = text_height(caveat, 9) + 0.05 * bool(caveat)
        title_height = text_height(title, 13) + 0.06
        self.width, self.body_height = width, body_height
        self.body_bottom = MARGIN_IN + text_height(credit, 7)
        caveat_top = self.body_bottom + body_height + 0.12 + caveat_height
        self.height = caveat_top + text_height(subtitle, 9.5) + title_height + MARGIN_IN
        self.figure = Figure(figsize=(width, self.height), dpi=100)
        self.write(MARGIN_IN, self.height - MARGIN_IN, title, size=13, weight="bold")
        self.write(MARGIN_IN, self.height - MARGIN_IN - title_height, subtitle, size=9.5)
        self.write(MARGIN_IN, caveat_top - 0.05, caveat, size=9, color=CAVEAT_COLOUR)
        self.write(MARGIN_IN, self.body_bottom - 0.12, credit, size=7, color="#555555")

    def write(self, x: float, top: float, text: str, **style: object) -> None:
        """Put text with its top edge at this height."""
        self.figure.text(x / self.width, top / self.height, text, None, va="top", **style)

    def add_axes(self, left: float, bottom: float, width: float, height: float) -> Axes:
        """Axes at a place measured from the page's bottom left corner."""
        across, up = self.width, self.height
        return self.figure.add_axes((left / across, bottom / up, width / across, height / up))


def wrapped(text: str, width_in: float, points: float) -> str:
    """Break text into lines that fit."""
    return textwrap.fill(text, max(8, int(width_in * 72 / (0.56 * points))))


def text_height(text: str, points: float) -> float:
    """The height in inches of text at this size."""
    return len(text.splitlines()) * points * 1.25 / 72


def chart(
    heading: Heading, panels: int = 1, columns: int = 2, panel_height_in: float = 3.4
) -> tuple[Figure, list[Axes]]:
    """A page of chart panels. Their labels and legends are laid out automatically."""
    columns = min(columns, panels)
    rows = -(-panels // columns)
    page = Page(heading, PAGE_WIDTH_IN, rows * panel_height_in)
    side = 0.8 * MARGIN_IN / page.width
    body = (side, page.body_bottom / page.height, 1 - 2 * side, page.body_height / page.height)
    page.figure.set_layout_engine("constrained", rect=body, w_pad=0.08, h_pad=0.06)
    return page.figure, [page.figure.add_subplot(rows, columns, n + 1) for n in range(panels)]
