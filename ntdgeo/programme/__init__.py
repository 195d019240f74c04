"""What a programme is, and what WHO's rules say of it. It sees only what was reported."""
