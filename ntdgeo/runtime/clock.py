"""Today, from which the age of every result is counted."""

import datetime


def this_year() -> int:
    """The calendar year."""
    return datetime.date.today().year
