"""Fitting EPIFIL to villages by Bayesian melding, and what the fitted models imply."""
