"""The freedom formulas by direct enumeration, with no shortcuts."""

from fractions import Fraction
from itertools import product

import numpy as np
from scipy import integrate, stats


def chance_of_positives(design, people, infected, examined, positive):
    total = 0.0
    for sampled in range(examined + 1):
        found = np.arange(positive + 1)
        given = stats.binom.pmf(found, sampled, design.sensitivity) @ stats.binom.pmf(
            positive - found, examined - sampled, 1 - design.specificity
        )
        total = total + given * stats.hypergeom.pmf(sampled, people, infected, examined)
    return total


def survey_p_free(design, examined, positive):
    if design.village_size is None:

        def likelihood(p):
            rate = p * design.sensitivity + (1 - p) * (1 - design.specificity)
            return stats.binom.pmf(positive, examined, rate)

        under, over = (
            integrate.quad(likelihood, *ends, epsabs=0, epsrel=1e-11)[0]
            for ends in ((0, design.threshold), (design.threshold, 1))
        )
        return under / (under + over)
    people = max(design.village_size, examined)
    chances = chance_of_positives(design, people, np.arange(people + 1), examined, positive)
    is_under = [Fraction(d, people) < Fraction(str(design.threshold)) for d in range(people + 1)]
    return chances[is_under].sum() / chances.sum()


def area_p_free(p_free, area_threshold):
    total = 0.0
    for is_above in product((False, True), repeat=len(p_free)):
        above = sum(is_above)
        share_is_under = stats.beta.cdf(area_threshold, above + 1, len(p_free) - above + 1)
        total += np.where(is_above, 1 - p_free, p_free).prod() * share_is_under
    return total
