"""Treatment histories and net use as programmes hold them; docs/histories.md has the rules."""
