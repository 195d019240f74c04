"""Readers and writers of users' files, and the output folder."""
