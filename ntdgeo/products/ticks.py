"""Labels and scales of axes. Unlike a lambda, they can go with a figure to another process."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from ntdgeo.runtime.wording import plain_percent

_ROOT_TICKS = np.array([0, 0.001, 0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 1])


def labelled_by(words: Callable[[float], str]) -> Callable[[float, float], str]:
    """A function of `wording`, as matplotlib's formatter."""
    return partial(_label, words)


def root_scale(axes: Axes, highest: float) -> None:
    """Prevalence by its square root, which shows both 0 and 1% beside 50%."""
    top = max(1.08 * highest, 0.03)
    axes.set_yscale("function", functions=(_signed_root, _signed_square))
    ticks = [0.0]
    for tick in _ROOT_TICKS[top >= _ROOT_TICKS]:
        if tick**0.5 - ticks[-1] ** 0.5 > 0.1 * top**0.5:
            ticks.append(tick)
    axes.set_yticks(ticks, [plain_percent(tick) for tick in ticks])
    axes.set_ylim(0, top)


def _label(words: Callable[[float], str], value: float, position: float) -> str:
    return words(value)


def _signed_root(values: np.ndarray) -> np.ndarray:
    return np.sign(values) * np.abs(values) ** 0.5


def _signed_square(values: np.ndarray) -> np.ndarray:
    return values * np.abs(values)
