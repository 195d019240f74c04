"""What all figures share: their type, title, credit line and files."""

import io
import logging
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.text import Text

from ntdgeo.products.fonts import HOUSE_FONT, fonts_for
from ntdgeo.products.legends import CAVEAT_COLOUR

MARGIN_IN = 0.3
PAGE_WIDTH_IN = 10.0
_PNG_DPI = 200
_STYLE = {
    "font.family": HOUSE_FONT,
    "font.size": 9,
    "text.parse_math": False,  # a district's name is never a formula
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "legend.frameon": False,
    "hatch.color": "#8a8a8a",
    "hatch.linewidth": 0.5,
    "pdf.fonttype": 42,
}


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


def render(
    draw: Callable[[Heading], Figure], heading: Heading, unprintable: list[str] | None = None
) -> tuple[bytes, bytes]:
    """Draw a figure in the house style, and return it as PNG and as PDF.

    Words that no installed font can print are added to `unprintable`.
    """
    png, pdf = io.BytesIO(), io.BytesIO()
    with _house_style():
        figure = _drawn(draw, heading, unprintable)
        figure.savefig(png, format="png", dpi=_PNG_DPI)
        figure.savefig(pdf, format="pdf", dpi=_PNG_DPI, metadata={"CreationDate": None})
    return png.getvalue(), pdf.getvalue()


def render_pages(
    pages: Iterable[Callable[[Heading], Figure]],
    heading: Heading,
    unprintable: list[str] | None = None,
) -> bytes:
    """The same for several figures, as one PDF."""
    pdf = io.BytesIO()
    with _house_style(), PdfPages(pdf, metadata={"CreationDate": None}) as booklet:
        for draw in pages:
            booklet.savefig(_drawn(draw, heading, unprintable), dpi=_PNG_DPI)
    return pdf.getvalue()


def _drawn(
    draw: Callable[[Heading], Figure], heading: Heading, unprintable: list[str] | None
) -> Figure:
    """The figure, drawn again if it needs more fonts, which change the room that text takes."""
    families: list[str] = []
    more = [HOUSE_FONT]
    while more:
        families += more
        matplotlib.rcParams["font.family"] = families  # until `_house_style` ends
        figure = draw(heading)
        choice = fonts_for(_texts_of(figure))
        more = [family for family in choice.families if family not in families]
    if unprintable is not None:
        unprintable += choice.unprintable
    return figure


def _texts_of(figure: Figure) -> list[str]:
    # Ticks have no text until they are asked for it.
    ticks = [
        tick for axes in figure.axes for tick in axes.get_xticklabels() + axes.get_yticklabels()
    ]
    return [text.get_text() for text in (*ticks, *figure.findobj(Text)) if text.get_visible()]


@contextmanager
def _house_style() -> Iterator[None]:
    # They remark, harmlessly, that a fallback font has no bold, or has tables that a PDF drops.
    logs = map(logging.getLogger, ("matplotlib.font_manager", "fontTools.subset"))
    levels = {log: log.level for log in logs}
    for log in levels:
        log.setLevel(logging.ERROR)
    try:
        with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
            yield
    finally:
        for log, level in levels.items():
            log.setLevel(level)
