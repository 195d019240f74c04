"""A programme's records from its files, for the rules in `programme`."""
