"""TRANSFIL's fixed parameters, as in the NTD Modelling Consortium's model. Time is in months."""

from dataclasses import dataclass

# Raise this whenever a change alters the numbers that a seed gives: it retires cached banks.
MODEL_REVISION = 3

BITES_PER_MOSQUITO = 10.0
LARVAE_LEAVING_PER_BITE = 0.414
LARVAE_ENTERING_HOST = 0.32
LARVAE_MATURING = 0.00275
MOSQUITOES_INFECTED_PER_BITE = 0.37
MOSQUITO_DEATH_RATE = 5.0
UPTAKE_SATURATION = 4.395
UPTAKE_GRADIENT = 0.055

WORM_DEATH_RATE = 0.0104
MF_DEATH_RATE = 0.1
HOST_DEATH_RATE = 0.00167

# Worms of one sex gained in a month, per mosquito per host and per larva in a mosquito.
WORMS_PER_LARVA = (
    0.5 * BITES_PER_MOSQUITO * LARVAE_LEAVING_PER_BITE * LARVAE_ENTERING_HOST * LARVAE_MATURING
)

FULL_EXPOSURE_AGE_MONTHS = 108
MAX_AGE_MONTHS = 1200
ELIGIBLE_AGE_MONTHS = 60  # for doses and for surveys
CHILD_AGE_MONTHS = 72, 96  # the children of a TAS, both ends included

BURN_IN_MONTHS = 1200
STARTING_LARVAE = 5.0
LARVAE_AT_IMPORT_SOURCE = 10.0

BITES_THROUGH_NET = 0.03
MOSQUITOES_KILLED_BY_NET = 0.41

VECTORS = ("anopheles", "culex")


@dataclass(frozen=True)
class Drug:
    """What one dose does to the person who takes it."""

    worms_killed: float
    mf_killed: float
    sterile_months: int


DRUGS = {
    "IA": Drug(worms_killed=0.35, mf_killed=0.99, sterile_months=9),
    "DA": Drug(worms_killed=0.55, mf_killed=1.0, sterile_months=9),
    "IDA": Drug(worms_killed=0.55, mf_killed=0.99, sterile_months=9),
    "A": Drug(worms_killed=0.35, mf_killed=0.0, sterile_months=0),
}
DEFAULT_SCENARIOS = ("none", "annual65", "annual80", "biannual65")
