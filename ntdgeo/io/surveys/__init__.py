"""Survey tables and line lists, read into standard columns."""
