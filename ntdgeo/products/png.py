"""PNG for pictures of flat colours.

Pillow tries five filters on each row. For a map that triples the time, and makes a larger file.
"""

import struct
import zlib

import numpy as np

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_EFFORT = 3  # of 9
_INCHES_PER_METRE = 39.3701
_BITS, _RGB, _IN_METRES = 8, 2, 1


def png_of(pixels: np.ndarray, dpi: int) -> bytes:
    """From the first three channels of (row, column, channel) bytes."""
    height, width = pixels.shape[:2]
    rows = np.zeros((height, 1 + 3 * width), np.uint8)  # a leading 0 says that a row is unfiltered
    for channel in range(3):
        rows[:, 1 + channel :: 3] = pixels[:, :, channel]
    per_metre = round(dpi * _INCHES_PER_METRE)
    chunks = {
        b"IHDR": struct.pack(">IIBB3x", width, height, _BITS, _RGB),
        b"pHYs": struct.pack(">IIB", per_metre, per_metre, _IN_METRES),
        b"IDAT": zlib.compress(rows.data, _EFFORT),
        b"IEND": b"",
    }
    return _SIGNATURE + b"".join(
        struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        for kind, data in chunks.items()
    )
