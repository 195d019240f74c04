"""Waiting for another process."""

import time


def wait_until(condition, most_seconds=120):
    deadline = time.monotonic() + most_seconds
    while not condition():
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.02)
