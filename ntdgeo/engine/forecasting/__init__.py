"""What a forecast needs beyond the records."""
