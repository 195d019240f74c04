"""The files of `plan`, and the meaning of their fields."""

from ntdgeo.commands.plan.findings import Plans
from ntdgeo.products.folder import Products

_FIELDS = {
    "level": "village or area.",
    "method": "posterior (the default of freedom), classical, martin2007 or smith2023.",
    "people": "People to test in each village; empty if no survey is enough.",
    "cutoff": "The most positives with which the survey passes.",
    "sites": "Villages to survey, in each round; empty if no number is enough.",
    "years": "Yearly rounds; empty if no number is enough.",
    "confidence": "What the method gives if every survey passes at its cut-off.",
    "tests": "People times sites.",
    "p_free": "The area's posterior probability of freedom.",
    "area_threshold": "A free area has under this share of its villages above threshold.",
    "cse": "The published area confidence.",
    "target": "The prevalence in children that the TAS tests for: 0.01 for Aedes, and else 0.02.",
    "design": "systematic, cluster (in at least 30 clusters), or census in a very small unit.",
    "children": "Children of 6 and 7 to test.",
    "village": "The village's name.",
    "indicator": "What is tested for.",
    "threshold": "The design prevalence, as a fraction.",
    "village_size": "People in the village; empty if unknown.",
}


def write(products: Products, plans: Plans) -> None:
    """A CSV for each table."""
    for name in ("plan", "options", "sites_by_years", "confidence_by_sites", "villages", "tas"):
        if (table := getattr(plans, name)) is not None:
            products.add_table(name, table, _FIELDS)
