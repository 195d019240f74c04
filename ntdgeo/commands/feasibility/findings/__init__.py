"""Trends at sites, or in pixels."""
