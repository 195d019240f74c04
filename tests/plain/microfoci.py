"""The microfocus survey written plainly: a KD-tree query for each trigger, and Python sets."""

import numpy as np
from scipy.spatial import KDTree


def brute_force_places(positions, sizes, centre, wanted):
    """The centre, then the other places by distance and order, until they hold `wanted`."""
    squared = ((positions - positions[centre]) ** 2).sum(axis=1)
    order = sorted(range(len(sizes)), key=lambda place: (place != centre, squared[place], place))
    places = []
    while order and sizes[places].sum() < wanted:
        places.append(order.pop(0))
    return places


def plain_survey(landscape, primary, is_positive, centres_km, radius_km, followup, threshold):
    """People tested, positives among them, true foci found, and suspected foci."""
    homes_km, first = landscape.positions_km, landscape.first_person
    tree = KDTree(homes_km)
    tested, found, openers = set(primary.tolist()), set(), np.zeros((0, 2))
    for trigger in primary[is_positive[primary]]:
        here = homes_km[landscape.household_of[trigger]]
        households = tree.query(here, k=range(1, min(followup + 1, len(homes_km)) + 1))[1]
        people = []
        for household in households:
            people += [p for p in range(first[household], first[household + 1]) if p != trigger]
            if len(people) >= followup:
                break
        tested.update(people[:followup])
        positives = [person for person in people[:followup] if is_positive[person]]
        if len(positives) >= threshold:
            at_km = homes_km[landscape.household_of[positives]]
            gaps_km = np.linalg.norm(at_km[:, None] - centres_km, axis=2)
            found.update(np.flatnonzero((gaps_km <= radius_km).any(axis=0)))
            if (np.linalg.norm(openers - here, axis=1) > 1.5).all():
                openers = np.vstack([openers, here])
    return len(tested), is_positive[list(tested)].sum(), len(found), len(openers)


def plain_replicate(landscape, background, protocol, foci, rng):
    """One whole replicate of a simple random sample, with its own random numbers."""
    homes_km = landscape.positions_km
    centres_km = rng.choice(homes_km, foci.foci)
    is_inside = KDTree(centres_km).query(homes_km)[0] <= foci.radius_km
    chance = background * np.where(is_inside, foci.intensity, 1)[landscape.household_of]
    is_positive = rng.random(landscape.people) < chance
    group, wanted = landscape.group(protocol.sample.ages), protocol.sample.wanted(landscape.people)
    primary = np.sort(rng.choice(group, wanted, replace=False))
    return plain_survey(landscape, primary, is_positive, centres_km, foci.radius_km, *protocol[2:])
