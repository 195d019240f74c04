"""Single lines of text that skip matplotlib's layout, which is most of the time of a page."""

from functools import lru_cache

from matplotlib.backend_bases import RendererBase
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D

_HALO_POINTS = 1.8
_MIDDLE_EM = 0.28  # the height of the middle of a line, above its baseline


class LineOfText(Text):
    """On its baseline, aligned left or right."""

    def draw(self, renderer: RendererBase) -> None:
        """Only a line that is aligned right is measured."""
        line, font = self.get_text(), self.get_fontproperties()
        x, y = self.get_transform().transform(self.get_unitless_position())
        if self.get_horizontalalignment() == "right":
            x -= renderer.get_text_width_height_descent(line, font, False)[0]
        if renderer.flipy():
            y = renderer.get_canvas_width_height()[1] - y
        pen = renderer.new_gc()
        pen.set_foreground(self.get_color())
        if line:
            renderer.draw_text(pen, x, y, line, font, 0)
        pen.restore()


class HaloedText(Text):
    """Black on a white halo, centred. Its outline is made once for all of a run's maps."""

    def __init__(self, x: float, y: float, text: str, points: float, zorder: float) -> None:
        super().__init__(x, y, text, size=points, ha="center", va="center", zorder=zorder)

    def draw(self, renderer: RendererBase) -> None:
        """As `withStroke` would, which lays the letters out anew each time."""
        outline = _outline(self.get_text(), self.get_fontproperties().copy())
        centre = self.get_transform().transform(self.get_unitless_position())
        place = Affine2D().scale(self.figure.dpi / 72).translate(*centre)
        for points, fill in ((_HALO_POINTS, None), (0, (0, 0, 0))):
            pen = renderer.new_gc()
            pen.set_foreground("white")
            pen.set_linewidth(points)
            pen.set_snap(False)
            renderer.draw_path(pen, outline, place, fill)
            pen.restore()


@lru_cache(maxsize=512)
def _outline(text: str, font: FontProperties) -> Path:
    """In points, about its middle."""
    letters = TextPath((0, 0), text.replace("$", r"\$"), prop=font)
    across = letters.vertices[letters.codes != Path.CLOSEPOLY, 0]
    middle = (across.min() + across.max()) / 2 if across.size else 0
    return letters.transformed(Affine2D().translate(-middle, -_MIDDLE_EM * font.get_size()))
