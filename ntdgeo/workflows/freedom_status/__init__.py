"""The parts of `freedom`. `plan` shares its options and its reading of the evidence."""
