"""Today, from which the age of every result is counted."""

import datetime


def today() -> datetime.date:
    """The date where the computer is."""
    return datetime.date.today()


def this_year() -> int:
    """The calendar year."""
    return today().year
