"""Prevalence maps and population grids."""
