"""The drugs of MDA, and where onchocerciasis or loiasis makes them unsafe."""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

WEAKEST_FIRST = ALBENDAZOLE, IA, DA, IDA = "A", "IA", "DA", "IDA"
DRUG_WORDS = {
    IA: "ivermectin and albendazole",
    DA: "DEC and albendazole",
    IDA: "ivermectin, DEC and albendazole",
    ALBENDAZOLE: "albendazole alone",
}
ALBENDAZOLE_ROUNDS = 2  # a year, when it is given alone


class Endemicity(StrEnum):
    """Of onchocerciasis or loiasis, the most dangerous last."""

    NON_ENDEMIC = "non_endemic"
    UNKNOWN = "unknown"
    HYPO_ENDEMIC = "hypo_endemic"
    ENDEMIC = "endemic"


class CoEndemicity(NamedTuple):
    """A unit's other filarial infections, and whether its people have had ivermectin before."""

    oncho: Endemicity = Endemicity.UNKNOWN
    loiasis: Endemicity = Endemicity.UNKNOWN
    has_had_ivermectin: bool = False

    @property
    def is_unknown(self) -> bool:
        """Of either infection."""
        return Endemicity.UNKNOWN in (self.oncho, self.loiasis)

    def safe_drug(self, wanted: str) -> str:
        """The regimen itself or, if it is contraindicated, the one that WHO gives in its place.

        DEC can blind people with onchocerciasis. It and ivermectin can cause encephalopathy in
        loiasis, so ivermectin only goes on where loiasis is hypo-endemic and it has been given.
        """
        is_new_risk = self.loiasis == Endemicity.HYPO_ENDEMIC and not self.has_had_ivermectin
        if self.loiasis == Endemicity.ENDEMIC or is_new_risk:
            return ALBENDAZOLE
        is_co_endemic = {self.oncho, self.loiasis} - {Endemicity.NON_ENDEMIC, Endemicity.UNKNOWN}
        return IA if is_co_endemic and wanted in (DA, IDA) else wanted


def weakest(drugs: Iterable[str]) -> str:
    """The weakest of those that are named."""
    named = set(drugs)
    return next((drug for drug in WEAKEST_FIRST if drug in named), "")
