"""Where the tests find their files."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SAMPLE = ROOT / "sample_rasters"
REFERENCE = ROOT / "tests" / "reference"
OUTSIDE = Path(os.environ.get("NTDGEO_TEST_FILES", ROOT.parent / "shared"))
