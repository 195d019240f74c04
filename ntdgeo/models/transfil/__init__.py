"""TRANSFIL, an individual-based model of lymphatic filariasis (Irvine et al. 2015)."""
