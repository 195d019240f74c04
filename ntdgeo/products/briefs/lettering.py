"""Fitting text to a width by its letters' own widths, without drawing it. Lengths are inches."""

from functools import cache

from matplotlib.font_manager import FontProperties, findfont, get_font

_UNKNOWN_EM = 1.0  # of a letter that another font will supply
_SLACK = 1.01


@cache
def _em(letter: str, is_bold: bool) -> float:
    font = get_font(findfont(FontProperties(family="DejaVu Sans", weight=700 if is_bold else 400)))
    if not font.get_char_index(ord(letter)):
        return _UNKNOWN_EM
    font.set_size(100, 72)
    return font.load_char(ord(letter)).linearHoriAdvance / 65536 / 100


def width_in(text: str, points: float, is_bold: bool = False) -> float:
    """Of one line."""
    return _SLACK * points / 72 * sum(_em(letter, is_bold) for letter in text)


def shortened(text: str, room_in: float, points: float, is_bold: bool = False) -> str:
    """One line, which ends in an ellipsis if it had to be cut."""
    text = " ".join(text.splitlines())
    if width_in(text, points, is_bold) <= room_in + 1e-9:
        return text
    while text and width_in(f"{text}…", points, is_bold) > room_in:
        text = text[:-1]
    return f"{text.rstrip()}…"


def lines_of(text: str, room_in: float, points: float, is_bold: bool = False) -> list[str]:
    """Broken at ordinary spaces alone, so that a number keeps its thousands and its sign."""
    lines: list[str] = []
    for word in " ".join(text.splitlines()).split(" "):
        if lines and width_in(f"{lines[-1]} {word}", points, is_bold) <= room_in + 1e-9:
            lines[-1] += f" {word}"
        else:
            lines.append(shortened(word, room_in, points, is_bold))
    return lines
