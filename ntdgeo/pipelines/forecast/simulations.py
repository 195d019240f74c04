"""Simulating the units' courses, or finding them in the cache."""

import math

import numpy as np

from ntdgeo.engine.assessment import lattice
from ntdgeo.engine.assessment.curves import Curves
from ntdgeo.engine.assessment.lattice import BASELINES, LEVELS, Branching, Communities
from ntdgeo.io.files.cached_arrays import ArrayCache, cached_array
from ntdgeo.io.files.checkpoints import Checkpoints
from ntdgeo.models.transfil.branches import MEASURES, USUAL_AGES, Ages, Course, Tree
from ntdgeo.models.transfil.constants import MODEL_REVISION
from ntdgeo.options.forecast import ForecastOptions
from ntdgeo.runtime.memory import check_memory
from ntdgeo.runtime.parallel import chunk_slices, map_chunks
from ntdgeo.runtime.run_log import RunLog

_CANDIDATES_PER_CHUNK = 40


def curves_of(
    courses: set[Course],
    options: ForecastOptions,
    log: RunLog,
    ages: Ages = USUAL_AGES,
    every: int = 1,
) -> Curves:
    """A course's numbers depend on the seed, vector and families, and on no other course.

    So those of an earlier run are used again, and only new courses are simulated.
    With `every`, each family that is simulated stands for so many.
    """
    tree, families = Tree(courses), options.families
    simulated = range(families)[min(every // 2, families - 1) :: every]
    shape = len(simulated), BASELINES, len(tree.beginnings), MEASURES, LEVELS**2
    remedy = "Ask for fewer --years, scenarios or --families."
    check_memory(4 * math.prod(shape), _work(tree), remedy)
    communities = Communities.for_families(families, options.vector == "anopheles", options.seed)
    settings = {
        "revisions": [MODEL_REVISION, lattice.REVISION],
        "seed": options.seed,
        "vector": options.vector,
        "families": families,
    }
    checkpoints = Checkpoints(log)

    def choose() -> np.ndarray:
        numbers = range(len(communities.parameters))
        chunks = [numbers[part] for part in chunk_slices(len(numbers), _CANDIDATES_PER_CHUNK)]
        baselines = []
        with log.stage("Finding communities of each baseline", len(chunks)) as advance:
            for part in map_chunks(communities.baselines, chunks, options.workers):
                baselines.append(part)
                advance(1)
        return communities.nearest(np.concatenate(baselines), families)

    def simulate(part: Tree, stored: np.ndarray) -> None:
        numbers = cached_array("communities", settings, choose, log)[simulated]
        places, nodes = list(np.ndindex(numbers.shape)), [*map(tree.end, part.beginnings)]
        chunks = [(int(numbers[place]), place[1]) for place in places]
        branching = Branching(communities, part.walk(ages))
        with log.stage(_work(part), len(chunks)) as advance:
            each = checkpoints.map_chunks(branching.simulate, chunks, options.workers)
            for place, found in zip(places, each, strict=True):
                stored[place][nodes] = found
                advance(1)

    def make() -> np.ndarray:
        stored = np.empty(shape, np.uint16)
        is_known = _copy_known_years(earlier_runs, labels, stored)
        if not is_known.any():
            simulate(tree, stored)
        elif not is_known.all():
            simulate(Tree(course for course in courses if not is_known[tree.end(course)]), stored)
        return stored

    earlier_runs, labels = (
        ArrayCache("histories", settings | {"ages": ages, "every": every}),
        tree.labels(),
    )
    stored = earlier_runs.array(labels, make, log)
    checkpoints.clear()
    return Curves(tree, stored, np.minimum(np.arange(families) // every, len(simulated) - 1))


def _work(tree: Tree) -> str:
    return f"Simulating {len(tree.beginnings):,} distinct years"


def _copy_known_years(
    earlier_runs: ArrayCache, labels: np.ndarray, stored: np.ndarray
) -> np.ndarray:
    """Fill in the nodes that an earlier run has, and say which they are."""
    is_known = np.zeros(labels.size, bool)
    if (earlier := earlier_runs.most_alike(labels)) is not None:
        _, ours, theirs = np.intersect1d(labels, earlier[0], return_indices=True)
        for place in np.ndindex(stored.shape[:2]):
            stored[place][ours] = earlier[1][place][theirs]
        is_known[ours] = True
    return is_known
