"""Filling the gaps in a history of treatment and nets. No rule ever sees the result."""
