"""EPIFIL: the age-structured, deterministic model of lymphatic filariasis."""

MAX_AGE_YEARS = (20, 110)
AGE_DECAY_PER_YEAR = (0.0, 0.2)
