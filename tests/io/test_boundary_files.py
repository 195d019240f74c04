"""Boundaries and points as programmes hold them. All inputs are synthetic but `real_data`."""

import pytest

from ntdgeo import InputError
from ntdgeo.io.formats.vectors import read_boundaries
from ntdgeo.runtime.run_log import RunLog
from tests.builders import boxes


@pytest.mark.parametrize(
    ("where", "names"),
    [
        ("code=BFA*", ["Ségou", "Bam [2]"]),
        ("code=???01", ["Ségou", "Kara"]),
        ("name=seg*", ["Ségou"]),
        ("name=*[2]", ["Bam [2]"]),
        (["code=bfa*", "code=TGO01", "name=*a*"], ["Bam [2]", "Kara"]),
    ],
)
def test_wildcards_pick_units(where, names):
    units = boxes(**{"Ségou": (0, 0, 1, 1), "Bam [2]": (1, 0, 2, 1), "Kara": (2, 0, 3, 1)})
    units["code"] = ["BFA01", "BFA02", "TGO01"]
    assert read_boundaries(units, RunLog(), boundaries_where=where).unit_names == names
    with pytest.raises(InputError, match=r"--boundaries-where: no row .* code = MLI\*"):
        read_boundaries(units, RunLog(), boundaries_where="code=MLI*")


def test_one_country_from_a_continent(real_data):
    path = real_data / "boundaries" / "africa_iu_ms_0.01.json"
    assert len(read_boundaries(path, RunLog(), boundaries_where="IU_ID=BFA*").frame) == 70
