"""What all formats share: sources, text, TOML, CRSs, whole writes and the cache."""
