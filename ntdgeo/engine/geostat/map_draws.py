"""Joint posterior draws of prevalence at every pixel, a batch of draws at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from ntdgeo.engine.geostat.model import Covariance
from ntdgeo.engine.geostat.posterior import COMPONENTS, Posterior, draw_exactly
from ntdgeo.engine.geostat.sequential import coarse_to_fine, complete_field, earlier_neighbours
from ntdgeo.runtime.parallel import map_chunks
from ntdgeo.runtime.random_streams import generator

EXACT_PIXELS = 300  # drawn with the sites, with no approximation; they carry the long distances
_MOST_DRAWS_PER_BATCH = 32


@dataclass(frozen=True, eq=False)
class _Batch:
    draw_numbers: np.ndarray
    covariance: Covariance
    coefficients: np.ndarray
    exact_field: np.ndarray
    rng: np.random.Generator


@dataclass(frozen=True, eq=False)
class _Places:
    """The sites, and then the pixels in the order in which they are drawn."""

    positions_km: np.ndarray
    neighbours: np.ndarray
    place_of_pixel: np.ndarray
    pixel_design: np.ndarray
    with_nugget: bool

    def draw(self, batch: _Batch) -> tuple[np.ndarray, np.ndarray]:
        shape = len(self.positions_km), len(batch.draw_numbers)
        field = batch.rng.standard_normal(shape, np.float32)
        field[: len(batch.exact_field)] = batch.exact_field
        complete_field(self.positions_km, self.neighbours, batch.covariance, field)
        logits = np.ascontiguousarray(field[self.place_of_pixel].T)
        for row, coefficients in zip(logits, batch.coefficients.T, strict=True):
            row += np.einsum("pc,c->p", self.pixel_design, coefficients)
            if self.with_nugget:
                row += batch.covariance.tau2**0.5 * batch.rng.standard_normal(row.size, np.float32)
        return batch.draw_numbers, special.expit(logits, out=logits)


def draw_map(
    posterior: Posterior,
    positions_km: np.ndarray,
    covariates: np.ndarray,
    draws: int,
    *,
    with_nugget: bool = True,
    seed: int = 1,
    workers: int | None = 1,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the numbers of some draws, from 0, and their (draw, pixel) prevalence.

    A batch shares one σ², φ and τ². Its draws are dealt out like cards, so that the first few
    bands of a stack are as fair a sample as all of them.
    """
    sites = posterior.sites
    order = coarse_to_fine(positions_km, generator(seed, "geostat pixel order"))
    ordered_km = np.vstack([sites.positions_km, positions_km[order]])
    first = sites.count + min(EXACT_PIXELS, len(order))
    places = _Places(
        ordered_km,
        earlier_neighbours(ordered_km, first),
        sites.count + np.argsort(order),
        sites.design_for(covariates),
        with_nugget,
    )
    count = min(draws, COMPONENTS * -(-draws // (COMPONENTS * _MOST_DRAWS_PER_BATCH)))

    def batches() -> Iterator[_Batch]:
        for index in range(count):
            numbers, rng = np.arange(index, draws, count), generator(seed, "geostat draws", index)
            component = posterior.components[index % COMPONENTS]
            exact = draw_exactly(
                sites, component, ordered_km[sites.count : first], len(numbers), rng
            )
            yield _Batch(numbers, component.covariance, *exact, rng)

    return map_chunks(places.draw, batches(), workers)
