"""Binomial geostatistics: from surveys at points to joint draws of a map."""
