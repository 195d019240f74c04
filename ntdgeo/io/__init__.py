"""Readers of the field's files: surveys, prevalence maps, histories and banks."""
