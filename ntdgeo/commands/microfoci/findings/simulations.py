"""Running the simulations of `microfoci`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NotRequired, TypedDict

import numpy as np
import pandas as pd
import shapely
from affine import Affine

from ntdgeo.commands.microfoci.inputs.landscapes import HouseholdLayouts
from ntdgeo.commands.microfoci.options import MicrofociOptions
from ntdgeo.engine.microfoci import detection_map, scores
from ntdgeo.engine.microfoci.demography import Demography
from ntdgeo.engine.microfoci.description import describe_foci
from ntdgeo.engine.microfoci.detection_map import Lattice
from ntdgeo.engine.microfoci.example import Example, trace
from ntdgeo.engine.microfoci.landscape import Landscape
from ntdgeo.engine.microfoci.protocols import JUDGED, Foci, Protocol
from ntdgeo.engine.microfoci.regression import rate_ratios
from ntdgeo.engine.microfoci.replicate import Replicate, Setting
from ntdgeo.engine.microfoci.survey import BY_CHANCE
from ntdgeo.engine.microfoci.sweep import Sweep, run_sweep
from ntdgeo.errors import InputError
from ntdgeo.io.files.checkpoints import Checkpoints
from ntdgeo.runtime.parallel import map_chunks
from ntdgeo.runtime.random_streams import generator
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.spatial.grid import Grid

BLIND_BELOW = 0.5  # a blind spot is where the judged probability is under this
_MOST_PIXELS = 250_000


@dataclass(frozen=True, eq=False)
class DetectionMap:
    """(row, column) arrays, NaN outside the study area. Empty land has no `probabilities`."""

    grid: Grid
    probabilities: dict[str, np.ndarray]  # by band
    focus_people: np.ndarray
    people_in_blind_spots: float  # a share
    foci_in_blind_spots: float | None  # the same, of foci that are placed by risk


@dataclass(frozen=True, eq=False)
class Findings:
    """The map and the example show the first row of `cheapest`, on the first landscape."""

    area: HouseholdLayouts
    demography: Demography
    sweep: Sweep
    landscape: Landscape
    protocols: pd.DataFrame
    cheapest: pd.DataFrame
    foci: pd.DataFrame
    regression: pd.DataFrame
    detection: DetectionMap
    example: Example
    example_by_chance: int  # its foci that are found with no prevalence raised too
    judged: str  # the column and band that is held against the confidence
    confidence: float
    replicates: int

    @property
    def is_above_chance(self) -> bool:
        """Whether what chance alone finds is taken away before judging."""
        return self.judged == JUDGED["above-chance"]

    @property
    def headline(self) -> pd.Series:
        """The protocol chosen for the smallest, faintest and fewest foci."""
        return self.cheapest.iloc[0]


class MicrofociSummary(TypedDict):
    """`cheapest` holds the rows of cheapest.csv, and `judged` names the column that chose them."""

    area: str
    is_synthetic: bool
    people: dict[str, float]
    households: int
    villages: int | None
    protocols: int
    capped_protocols: int
    replicates: int
    confidence: float
    judged: str
    cheapest: list[dict[str, Any]]
    share_in_blind_spots: float
    foci_in_blind_spots: NotRequired[float]  # with a risk map


def summary(found: Findings) -> MicrofociSummary:
    """The headline numbers."""
    landscape = found.landscape
    has_villages = found.area.is_synthetic or found.area.villages_km is not None
    headlines: MicrofociSummary = {
        "area": found.area.name,
        "is_synthetic": found.area.is_synthetic,
        "people": {**found.area.people, "placed": landscape.people},
        "households": landscape.sizes.size,
        "villages": landscape.village_count if has_villages else None,
        "protocols": len(found.protocols),
        "capped_protocols": (found.protocols["capped_pct"] > 0).sum(),
        "replicates": found.replicates,
        "confidence": found.confidence,
        "judged": found.judged,
        "cheapest": found.cheapest.to_dict("records"),
        "share_in_blind_spots": found.detection.people_in_blind_spots,
    }
    if found.detection.foci_in_blind_spots is not None:
        headlines["foci_in_blind_spots"] = found.detection.foci_in_blind_spots
    return headlines


def find(
    area: HouseholdLayouts,
    demography: Demography,
    sweep: Sweep,
    options: MicrofociOptions,
    log: RunLog,
) -> Findings:
    """Score every protocol, then map the one chosen."""
    seed, workers, replicates = options.seed, options.workers, options.replicates
    settings = prepare(area, demography, sweep.protocols, seed, workers, log)
    landscapes = [setting.landscape for setting in settings]
    checkpoints = Checkpoints(log)
    with log.stage("Simulating surveys", replicates) as advance:
        counts = run_sweep(
            sweep, settings, replicates, seed, workers, advance, checkpoints.map_chunks
        )
    checkpoints.clear()
    protocols = scores.score(sweep, counts, landscapes[0].people, options.judged)
    cheapest = scores.best_for_each_foci(protocols, options.confidence, options.judged)
    kind, index = divmod(int(cheapest.index[0]), len(sweep.protocols))
    protocol, foci = sweep.protocols[index], sweep.foci[kind]
    return Findings(
        area,
        demography,
        sweep,
        landscapes[0],
        protocols.reset_index(drop=True),
        cheapest.reset_index(drop=True),
        describe_foci(sweep, landscapes, demography, seed),
        rate_ratios(protocols, by_threshold=options.threshold is not None),
        _map_detection(area, settings[0], protocol, foci, options, log),
        trace(Replicate(settings[0], seed, 0), protocol, foci),
        int(counts[kind, index, BY_CHANCE, 0]),
        options.judged,
        options.confidence,
        replicates,
    )


def prepare(
    area: HouseholdLayouts,
    demography: Demography,
    protocols: Sequence[Protocol],
    seed: int,
    workers: int | None,
    log: RunLog,
) -> list[Setting]:
    """Fill each layout with people, and list their neighbours."""
    landscapes = [
        Landscape.of(households, demography, generator(seed, "people", number))
        for number, households in enumerate(area.layouts)
    ]
    for ages in dict.fromkeys(protocol.sample.ages for protocol in protocols):
        if any(landscape.group(ages).size == 0 for landscape in landscapes):
            raise InputError(
                f"Nobody in {area.name} is in the target group {ages}. Check --ages and "
                "--demography."
            )
    make_ready = partial(Setting.of, demography=demography, protocols=protocols)
    settings = []
    with log.stage("Finding neighbours", len(landscapes)) as advance:
        for setting in map_chunks(make_ready, landscapes, workers):
            settings.append(setting)
            advance(1)
    return settings


def _lattice(area: HouseholdLayouts, landscape: Landscape, radius_km: float) -> Lattice:
    """Pixels of half the focus's radius, up to 1 km, and larger if there would be too many."""
    if area.outline_km is None:
        positions_km = landscape.positions_km
        west, south = positions_km.min(axis=0) - radius_km
        east, north = positions_km.max(axis=0) + radius_km
    else:
        west, south, east, north = area.outline_km.bounds
    least_km = math.ceil(20 * math.sqrt((east - west) * (north - south) / _MOST_PIXELS)) / 20
    side_km = max(min(radius_km / 2, 1.0), least_km)
    left, top = math.floor(west / side_km), math.ceil(north / side_km)
    height, width = top - math.floor(south / side_km), math.ceil(east / side_km) - left
    return Lattice(left * side_km, top * side_km, side_km, height, width)


def _map_detection(
    area: HouseholdLayouts,
    setting: Setting,
    protocol: Protocol,
    foci: Foci,
    options: MicrofociOptions,
    log: RunLog,
) -> DetectionMap:
    landscape, replicates = setting.landscape, options.replicates
    west_km, north_km, side_km, height, width = lattice = _lattice(area, landscape, foci.radius_km)
    with log.stage("Mapping detection", replicates) as advance:
        bands = detection_map.detection_probability(
            setting, protocol, foci, lattice, replicates, options.seed, options.workers, advance
        )
    people = detection_map.focus_population(landscape, lattice, foci.radius_km)
    rows = np.clip((north_km - landscape.positions_km[:, 1]) // side_km, 0, height - 1).astype(int)
    columns = np.clip((landscape.positions_km[:, 0] - west_km) // side_km, 0, width - 1).astype(int)
    is_blind, weight = bands[options.judged][rows, columns] < BLIND_BELOW, landscape.focus_weight
    blind = np.average(is_blind, weights=landscape.sizes)
    blind_foci = None if weight is None else float(np.average(is_blind, weights=weight))
    if area.outline_km is not None:
        is_outside = ~shapely.contains_xy(area.outline_km, *lattice.centres_km().transpose(2, 0, 1))
        is_outside[rows, columns] = False
        people[is_outside] = np.nan
    transform = Affine(1000 * side_km, 0, 1000 * west_km, 0, -1000 * side_km, 1000 * north_km)
    grid = Grid(area.crs, transform, height, width)
    inhabited = {name: np.where(people > 0, band, np.nan) for name, band in bands.items()}
    return DetectionMap(grid, inhabited, people, float(blind), blind_foci)
