"""Each survey's threshold, where `--breakpoints` gives villages their own."""

import numpy as np
import pandas as pd

from ntdgeo.io.model_files.breakpoint_tables import read_breakpoints
from ntdgeo.options.freedom import DesignOptions
from ntdgeo.options.shared import FILARIAL_TESTS
from ntdgeo.pipelines.freedom.standards import Diagnostics
from ntdgeo.runtime.run_log import RunLog


def own_thresholds(
    rows: pd.DataFrame,
    sites: pd.DataFrame,
    options: DesignOptions,
    diagnostics: Diagnostics,
    log: RunLog,
) -> pd.Series:
    """Each row's breakpoint, or NaN. Only the user can let one loosen the usual threshold."""
    own = pd.Series(np.nan, rows.index)
    if options.breakpoints is None or sites.empty:
        return own
    breakpoints, unmatched = read_breakpoints(
        options.breakpoints, sites, options.vector_control, log
    )
    for indicator in FILARIAL_TESTS:
        is_tested = rows["indicator"] == indicator
        own = own.mask(is_tested, rows["site"].map(breakpoints[indicator]))
        usual = diagnostics.design(indicator).threshold
        is_lenient = is_tested & (own > usual)
        facts = {"test": indicator, "usual": usual, "names": rows["village"][is_lenient].unique()}
        if is_lenient.any() and options.lenient_breakpoints:
            log.warn(
                "--breakpoints: the {test} value is more lenient than {usual:plain_percent} for "
                "{names:# village|# villages} ({names:listed}). Do not stop treatment on it alone.",
                **facts,
            )
        elif is_lenient.any():
            own = own.mask(is_lenient, usual)
            log.warn(
                "--breakpoints: the {test} value is more lenient than {usual:plain_percent} for "
                "{names:# village|# villages} ({names:listed}), so {usual:plain_percent} is used.",
                **facts,
            )
        if lacking := list(rows["village"][is_tested & own.isna()].unique()):
            log.warn(
                "--breakpoints has no {test} value for {names:# village|# villages} "
                "({names:listed}). {usual:plain_percent} is used there (--threshold), which may be "
                "more lenient than the true breakpoint.",
                **facts | {"names": lacking},
            )
    if unmatched:
        log.note(
            "--breakpoints: no usable survey matches {names:# village|# villages} "
            "({names:listed}).",
            names=unmatched,
        )
    return own
