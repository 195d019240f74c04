"""The transmission models."""
