"""The layers and their legends."""
