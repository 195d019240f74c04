"""Linking a prevalence map to a bank of simulations (Touloupou et al. 2020)."""

MAX_YEARS = 100
