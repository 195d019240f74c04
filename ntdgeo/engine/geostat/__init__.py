"""Binomial geostatistics: from surveys at points to joint draws of a map."""

REVISION = 1  # raise it whenever a change here alters the numbers: it retires cached baselines
