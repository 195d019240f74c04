"""EPIFIL: the age-structured, deterministic model of lymphatic filariasis."""
