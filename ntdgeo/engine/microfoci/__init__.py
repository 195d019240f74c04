"""Surveillance for small foci of infection (Harris and Wiegand 2017)."""
