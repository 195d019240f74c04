"""`freedom` on the Africa-wide file, and its posterior beside direct enumeration."""

import tempfile
from pathlib import Path

from ntdgeo.engine.freedom.positives import Design
from ntdgeo.engine.freedom.posterior import survey_p_free
from tests.benchmarks.timing import best_seconds, cost_of_command
from tests.places import OUTSIDE
from tests.plain import freedom as plain


def run():
    survey = Design(0.02, 0.95, 0.99, 1000), 300, 7
    fast = best_seconds(lambda: survey_p_free.__wrapped__(*survey))
    slow = best_seconds(lambda: plain.survey_p_free(*survey), repeats=1)
    print(f"  one posterior: {1000 * fast:.2f} ms; by direct enumeration: {1000 * slow:.0f} ms")
    if not (africa := OUTSIDE / "data" / "surveys" / "LF_Site_Level_Data_Feb2018.csv").exists():
        return
    runs = {
        "Malawi's 233 rows": ("--where", "Country=Malawi"),
        "all 11,023 rows (target 20 s)": (),
        "all rows, imperfect test": ("--specificity", 0.95, "--village-size", 1000),
    }
    with tempfile.TemporaryDirectory() as folder:
        output = ("--no-report", "--out", Path(folder) / "run", "--overwrite")
        for what, flags in runs.items():
            print(f"  Africa file, {what}: {cost_of_command('freedom', africa, *flags, *output)}")
