"""From a finished figure to the bytes of its files. It imports little, to run in a side process."""

import io
import logging
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.text import Text

from ntdgeo.products.fonts import Fonts, fonts_for, slim_fonts
from ntdgeo.products.png import png_of
from ntdgeo.runtime.languages import speaking, spoken

_DPI = 200
_STYLE = {
    "font.size": 9,
    "text.parse_math": False,  # a district's name is never a formula
    "text.hinting": "no_hinting",  # slow, and of no use in print
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "legend.frameon": False,
    "hatch.color": "#8a8a8a",
    "hatch.linewidth": 0.5,
    "pdf.fonttype": 42,
    "pdf.compression": 3,  # of 9: twice as quick as the usual 6
}


@dataclass(frozen=True, eq=False)
class DrawnFigure:
    """A figure that is ready to print, with all that its printing depends on."""

    figure: Figure
    fonts: Fonts
    unprintable: list[str]  # words for which no font is installed
    language: str
    dpi: int

    @classmethod
    def of(cls, draw: Callable[[], Figure]) -> "DrawnFigure":
        """Drawn in the house style, and again if it needs other fonts, which take other room."""
        with _house_style(fonts := slim_fonts()):
            figure = draw()
            needed, unprintable = fonts_for(_texts_of(figure))
        if needed != fonts:
            with _house_style(needed):
                figure = draw()
        return cls(figure, needed, unprintable, spoken(), _DPI)

    def png_and_pdf(self) -> tuple[bytes, bytes]:
        """Both files."""
        with _house_style(self.fonts), speaking(self.language):
            self.figure.set_dpi(self.dpi)
            canvas = FigureCanvasAgg(self.figure)
            canvas.draw()
        png = png_of(np.asarray(canvas.buffer_rgba()), self.dpi)
        self.figure.set_layout_engine(None)  # it is laid out now
        return png, booklet([self])


def booklet(pages: Iterable[DrawnFigure]) -> bytes:
    """One PDF. Each page may be let go as soon as it is printed."""
    pdf = io.BytesIO()
    with _house_style(slim_fonts()), PdfPages(pdf, metadata={"CreationDate": None}) as file:
        for page in pages:
            with _house_style(page.fonts), speaking(page.language):
                file.savefig(page.figure, dpi=page.dpi)
    return pdf.getvalue()


def _texts_of(figure: Figure) -> list[str]:
    # Ticks have no text until they are asked for it.
    shown = [axes for axes in figure.axes if axes.axison]
    ticks = [tick for axes in shown for tick in axes.get_xticklabels() + axes.get_yticklabels()]
    return [text.get_text() for text in (*ticks, *figure.findobj(Text)) if text.get_visible()]


@contextmanager
def _house_style(fonts: Fonts) -> Iterator[None]:
    # They remark, harmlessly, that a fallback font has no bold, or has tables that a PDF drops.
    logs = map(logging.getLogger, ("matplotlib.font_manager", "fontTools.subset"))
    levels = {log: log.level for log in logs}
    for log in levels:
        log.setLevel(logging.ERROR)
    fonts.register()
    style = _STYLE | {"font.family": list(fonts.families)}
    try:
        with matplotlib.rc_context(), warnings.catch_warnings():
            matplotlib.rcdefaults()  # a caller's dark style would hide half of a scale bar
            matplotlib.rcParams.update(style)  # type: ignore[arg-type]
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
            yield
    finally:
        for log, level in levels.items():
            log.setLevel(level)
