"""The options of `microfoci`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

from ntdgeo.engine.microfoci.protocols import JUDGED, MOST_FOCI
from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import RasterSource, TableSource
from ntdgeo.options import kinds, shared
from ntdgeo.options.declaration import Need, advanced, main_input, option, required_input
from ntdgeo.options.kinds import choice, number, whole_number
from ntdgeo.runtime.checks import number_in, several

# One value, several, or text that separates them with commas.
Values: TypeAlias = str | float | Sequence[str | float]

_TESTS = {"ict": "antigen", "mf": "microfilariae", "wb123": "antibody"}
_SAMPLINGS = {
    "SRS": "simple random",
    "CS": "30 villages",
    "TAS": "1,548 children aged 6-7 in 30 villages",
}
_AGES = {"0-5": "aged 0-5", "6-7": "aged 6-7", "wcba": "women aged 15-40", "adults": "18 and over"}
_JUDGINGS = {"above-chance": "detection above chance", "paper": "any detection, even by chance"}
_VILLAGES = required_input("villages")
_PEOPLE = Need(
    "with --population or --villages",
    lambda options: options.population is not None or options.villages is not None,
    "{flag} needs --population or --villages, to say where people live.",
)


class Levels(NamedTuple):
    """The values that a sweep combines. The defaults are those of options left out."""

    test: tuple[str, ...] = ("ict",)
    sampling: tuple[str, ...] = ("SRS",)
    primary_pct: tuple[float, ...] = (2.0,)
    ages: tuple[str, ...] = ("adults",)
    followup: tuple[int, ...] = (20,)
    foci: tuple[int, ...] = (5,)
    radius_km: tuple[float, ...] = (1.0,)
    intensity: tuple[float, ...] = (3.0,)


_USUAL = Levels()
_PAPER = Levels(
    tuple(_TESTS),
    tuple(_SAMPLINGS),
    (0.5, 2.0),
    ("6-7", "wcba", "adults"),
    (20, 100, 500),
    (5, 10),
    (1.0, 2.0, 3.0),
    (3.0, 6.0, 10.0),
)


def _swept(kind: kinds.Kind) -> kinds.Kind:
    def check(flag: str, given: object) -> tuple[object, ...]:
        lists = [item.split(",") if isinstance(item, str) else [item] for item in several(given)]
        if not lists:
            raise InputError(f"{flag} needs at least one value.")
        return tuple(dict.fromkeys(kind.check(flag, number_in(v)) for each in lists for v in each))

    return replace(kind, widget="text", check=check, repeats=True)


class MicrofociOptions(
    shared.StudyAreaOptions,
    shared.TableOptions,
    shared.SeedOptions,
    shared.ClusterOptions,
    shared.ReportOptions,
    needs={"boundaries": _PEOPLE, "column": _VILLAGES, "layer": _VILLAGES, "crs": _VILLAGES},
):
    """Which surveillance protocol finds hidden foci?

    Simulate surveys for small foci of infection, and rank the protocols. Repeatable options of the
    protocol and the foci take lists, as in --followup 20,100, and every combination is run. With
    neither --villages nor --population, the landscape is a synthetic square.

    ntdgeo microfoci --villages villages.shp --population worldpop.tif
        --boundaries districts.shp --where name=Chikwawa --primary-pct 1,2,4 --out results
    """

    villages: TableSource | None = main_input(
        kinds.MAIN_TABLE, kw_only=False, default=None, is_flag=True
    )
    """Villages, as points or a table. Cluster surveys need them. Without --population, they need a
    column population."""
    test: Values | None = option(None, _swept(choice(_TESTS)), unset=_USUAL.test[0])
    """The test: ict, mf or wb123."""
    sampling: Values | None = option(None, _swept(choice(_SAMPLINGS)), unset=_USUAL.sampling[0])
    """The sampling: SRS, CS or TAS."""
    primary_pct: Values | None = option(
        None, _swept(number(0.001, 100)), unset=_USUAL.primary_pct[0]
    )
    """The primary sample, as a percent of everyone."""
    followup: Values | None = option(None, _swept(whole_number(1, 1000)), unset=_USUAL.followup[0])
    """People of any age tested around each positive."""
    radius_km: Values | None = option(None, _swept(number(0.1, 10)), unset=_USUAL.radius_km[0])
    """The radius of a focus in km."""
    intensity: Values | None = option(None, _swept(number(1, 1000)), unset=_USUAL.intensity[0])
    """Prevalence in a focus, as a multiple of the background."""
    ages: Values | None = advanced(
        None, _swept(choice(_AGES)), unset=f"{_USUAL.ages[0]}; 0-5 for wb123"
    )
    """Who is sampled: 0-5, 6-7, wcba or adults."""
    threshold: Values | None = advanced(
        None,
        _swept(kinds.text("NUMBER|PERCENT%")),
        unset="1; 2 for ict with over 20 people; 50% for wb123",
    )
    """Follow-up positives that make a suspected focus. A number, or a share such as 50%."""
    foci: Values | None = advanced(None, _swept(whole_number(1, MOST_FOCI)), unset=_USUAL.foci[0])
    """Foci in the area."""
    risk: RasterSource | None = option(None, kinds.raster("risk_crs"), _PEOPLE)
    """A map of risk, such as assess's failure_probability.tif. Foci are placed in proportion to
    risk times people."""
    risk_crs: Any = advanced(None, kinds.CRS, required_input("risk"), in_dialog=False)
    """The CRS of the risk map, if the file has none."""
    demography: TableSource | None = advanced(None, kinds.TABLE, unset="the paper's")
    """Ages and background prevalence. The columns are age_from, age_to, people, and ict, mf and
    wb123 as fractions."""
    paper_grid: bool = advanced(False, kinds.SWITCH)
    """Try the paper's values of each option left out. In all, 6,804 combinations."""
    confidence: float = advanced(0.8, kinds.OPEN_FRACTION)
    """The probability of finding a focus to aim for, as --judge-by measures it."""
    replicates: int = advanced(1000, whole_number(2, 100_000))
    """Surveys to simulate for each protocol."""
    judge_by: str = advanced("above-chance", choice(_JUDGINGS))
    """What must reach --confidence. above-chance takes away what the protocol would find with no
    focus there; paper counts that too."""

    @property
    def judged(self) -> str:
        """The column of protocols.csv, and the band of the map, that is held against the target."""
        return JUDGED[self.judge_by]

    def levels(self) -> Levels:
        """The values given, or else the usual ones or the paper's."""
        given = (getattr(self, name) for name in Levels._fields)
        others = _PAPER if self.paper_grid else _USUAL
        return Levels._make(several(own) or other for own, other in zip(given, others, strict=True))
