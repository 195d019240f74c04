"""Surveys as evidence of freedom from infection, by Smith et al. (2023)."""
