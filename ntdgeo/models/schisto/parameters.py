"""The model's parameters. Every rate is per day."""

from typing import NamedTuple

DAYS_PER_YEAR = 365
WORM_LIFESPAN_YEARS = 3.3
HOST_LIFESPAN_YEARS = 60.0
KAPPA = 0.08


class Parameters(NamedTuple):
    """A tuple, so that kernels can take it. `KEYS` gives each field's symbol."""

    snail_births: float = 0.1
    snail_capacity: float = 10_000.0
    snail_deaths: float = 1 / 60
    snail_patency: float = 1 / 40
    shedding_deaths: float = 1 / 10 - 1 / 60  # on top of snail_deaths
    worm_deaths: float = 1 / (WORM_LIFESPAN_YEARS * DAYS_PER_YEAR)
    people: float = 300.0
    host_deaths: float = 1 / (HOST_LIFESPAN_YEARS * DAYS_PER_YEAR)
    kappa: float = KAPPA
    crowding: float = 0.001
    immunity: float = 0.0028
    snail_to_human: float = 1.2e-4
    human_to_snail: float = 1.6e-6
    coverage: float = 0.8
    efficacy: float = 0.94
    has_mating_limit: bool = True

    @property
    def worm_loss_per_year(self) -> float:
        """The rate at which worms die, alone or with their host."""
        return DAYS_PER_YEAR * (self.worm_deaths + self.host_deaths)

    def by_key(self) -> dict[str, float]:
        """The values under the keys of a parameter file."""
        return {key: getattr(self, field) for key, field in KEYS.items()}


KEYS = {
    "f_N": "snail_births",
    "C": "snail_capacity",
    "mu_N": "snail_deaths",
    "sigma": "snail_patency",
    "mu_I": "shedding_deaths",
    "mu_W": "worm_deaths",
    "H": "people",
    "mu_H": "host_deaths",
    "kappa": "kappa",
    "alpha": "crowding",
    "nu": "immunity",
    "lambda": "snail_to_human",
    "beta": "human_to_snail",
    "coverage": "coverage",
    "efficacy": "efficacy",
}
