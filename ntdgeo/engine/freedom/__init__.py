"""Freedom from infection: from surveys to villages to areas, and the surveys that would show it."""

MOST_YEARS = 50
DEFAULT_AREA_THRESHOLD = 0.1
