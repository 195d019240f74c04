"""Simulating the units' courses, or finding them in the cache."""

import numpy as np

from ntdgeo.commands.assess.options import AssessOptions
from ntdgeo.engine.assessment import lattice
from ntdgeo.engine.assessment.curves import Curves
from ntdgeo.engine.assessment.lattice import BASELINES, LEVELS, Branching, Communities
from ntdgeo.io.cached_arrays import cached_array
from ntdgeo.io.checkpoints import Checkpoints
from ntdgeo.models.transfil.branches import MEASURES, Course, Tree
from ntdgeo.models.transfil.constants import MODEL_REVISION
from ntdgeo.runtime.memory import check_memory
from ntdgeo.runtime.parallel import chunk_slices, map_chunks
from ntdgeo.runtime.run_log import RunLog

_CANDIDATES_PER_CHUNK = 40


def curves_of(courses: set[Course], options: AssessOptions, log: RunLog) -> Curves:
    """A course's numbers depend on the seed, vector and families, and on no other course."""
    tree, families = Tree(courses), options.families
    shape = families, BASELINES, len(tree.beginnings), MEASURES, LEVELS**2
    work = f"Simulating {len(tree.beginnings):,} distinct years"
    check_memory(4 * np.prod(shape), work, "Ask for fewer --years, scenarios or --families.")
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
        numbers = cached_array("communities", settings, choose, log)
        places = list(np.ndindex(families, BASELINES))
        chunks = [(int(numbers[place]), place[1]) for place in places]
        stored, branching = np.empty(shape, np.uint16), Branching(communities, tree.walk())
        with log.stage(work, len(chunks)) as advance:
            parts = checkpoints.map_chunks(branching.simulate, chunks, options.workers)
            for place, part in zip(places, parts, strict=True):
                stored[place] = part
                advance(1)
        return stored

    stored = cached_array("histories", settings | {"courses": sorted(courses)}, simulate, log)
    checkpoints.clear()
    return Curves(tree, stored)
