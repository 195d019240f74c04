"""Reweighting a bank to a map, and surveying each unit's futures."""
