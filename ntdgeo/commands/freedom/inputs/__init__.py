"""The surveys, and what they are judged by."""
