"""Declaring options, and the groups of them that commands share. It loads no library."""
