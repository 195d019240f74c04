"""A page for each unit's officer, and a few for the country, in the user's language."""

import re
import unicodedata
from functools import partial

from ntdgeo.commands.assess.briefs import country, unit
from ntdgeo.commands.assess.briefs.contents import Contents
from ntdgeo.commands.assess.findings import Findings
from ntdgeo.products.folder import Products, RasterProduct
from ntdgeo.products.prose import Prose
from ntdgeo.runtime.languages import speaking

_LONGEST_NAME = 40


def write(
    products: Products,
    report: Prose,
    found: Findings,
    rasters: dict[str, RasterProduct],
    language: str,
) -> None:
    """Fill briefs/. `report` is the prose that has the run's caveat."""
    names = found.boundaries.unit_names
    stage = products.stage("Writing briefs", len(names) + 1)
    with stage as advance, speaking(language):
        contents = Contents(found, " ".join(report("caveat")), language)
        pages = country.pages(contents, rasters)
        products.add_booklet("briefs/country", contents.prose("country_heading"), pages)
        advance(1)
        for number, name in enumerate(names):
            products.add_booklet(
                f"briefs/{file_name(number + 1, name, len(names))}",
                [name, *contents.prose("unit_heading")],
                [partial(unit.draw, contents, number)],
            )
            advance(1)


def file_name(unit_id: int, name: str, unit_count: int) -> str:
    """The ID keeps it unique, and off the names that Windows reserves."""
    letters = unicodedata.normalize("NFKD", name)
    letters = "".join(each for each in letters if not unicodedata.combining(each))
    words = "-".join(re.findall("[A-Za-z0-9]+", letters))[:_LONGEST_NAME].rstrip("-")
    return f"{unit_id:0{len(str(unit_count))}}_{words or 'unit'}"
