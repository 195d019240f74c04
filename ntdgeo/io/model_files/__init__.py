"""The models' banks, scenarios and parameters."""
