"""Simulating the units' courses, or finding them in the cache."""

import math

import numpy as np

from ntdgeo.commands.assess.options import AssessOptions
from ntdgeo.engine.assessment import lattice
from ntdgeo.engine.assessment.curves import Curves
from ntdgeo.engine.assessment.lattice import BASELINES, LEVELS, Branching, Communities
from ntdgeo.io.cached_arrays import cached_array
from ntdgeo.io.checkpoints import Checkpoints
from ntdgeo.models.transfil.branches import MEASURES, USUAL_AGES, Ages, Course, Tree
from ntdgeo.models.transfil.constants import MODEL_REVISION
from ntdgeo.runtime.memory import check_memory
from ntdgeo.runtime.parallel import chunk_slices, map_chunks
from ntdgeo.runtime.run_log import RunLog

_CANDIDATES_PER_CHUNK = 40


def curves_of(
    courses: set[Course],
    options: AssessOptions,
    log: RunLog,
    ages: Ages = USUAL_AGES,
    every: int = 1,
) -> Curves:
    """A course's numbers depend on the seed, vector and families, and on no other course.

    With `every`, each family that is simulated stands for so many.
    """
    tree, families = Tree(courses), options.families
    simulated = range(families)[min(every // 2, families - 1) :: every]
    shape = len(simulated), BASELINES, len(tree.beginnings), MEASURES, LEVELS**2
    work = f"Simulating {len(tree.beginnings):,} distinct years"
    check_memory(4 * math.prod(shape), work, "Ask for fewer --years, scenarios or --families.")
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

    def simulate() -> np.ndarray:
        numbers = cached_array("communities", settings, choose, log)[simulated]
        places = list(np.ndindex(numbers.shape))
        chunks = [(int(numbers[place]), place[1]) for place in places]
        stored, branching = np.empty(shape, np.uint16), Branching(communities, tree.walk(ages))
        with log.stage(work, len(chunks)) as advance:
            parts = checkpoints.map_chunks(branching.simulate, chunks, options.workers)
            for place, part in zip(places, parts, strict=True):
                stored[place] = part
                advance(1)
        return stored

    asked = {"courses": sorted(courses), "ages": ages, "every": every}
    stored = cached_array("histories", settings | asked, simulate, log)
    checkpoints.clear()
    return Curves(tree, stored, np.minimum(np.arange(families) // every, len(simulated) - 1))
