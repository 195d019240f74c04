"""The forecast by simulation: from a programme's records to each unit's future."""
