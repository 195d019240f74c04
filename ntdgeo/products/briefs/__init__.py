"""Laying out a printed page."""
