"""The schistosomiasis model of Arakala et al. (2018)."""
