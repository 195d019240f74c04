"""The bounce-back rate and its trend (Arakala et al. 2018)."""
