"""Small pictures without a plotting library, which would take longer than all the rest."""

import base64
import struct
import zlib

import numpy as np

from hirmdb.core.system import Floats

_BLUE = 43, 116, 189
_GREY = 128, 128, 128, 28


def shades(values: Floats) -> str:
    """A PNG in base 64, with a pixel for each value. 0 is clear, so it suits dark pages too."""
    levels = np.where(np.isnan(values), 255, np.round(np.nan_to_num(values) * 31)).astype(np.uint8)
    lines = np.pad(levels, ((0, 0), (1, 0)))  # each begins with its filter, which is none
    opacity = [round(255 * min(level / 31, 1) ** 1.5) for level in range(255)]
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", values.shape[1], values.shape[0], 8, 3, 0, 0, 0),
        b"PLTE": bytes(_BLUE * 255 + _GREY[:3]),
        b"tRNS": bytes([*opacity, _GREY[3]]),
        b"IDAT": zlib.compress(lines.tobytes(), 3),
        b"IEND": b"",
    }
    content = b"".join(
        struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))
        for name, data in chunks.items()
    )
    return base64.b64encode(b"\x89PNG\r\n\x1a\n" + content).decode()


def points(xs: Floats, ys: Floats) -> str:
    """For an SVG polyline."""
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(xs, ys, strict=True))
