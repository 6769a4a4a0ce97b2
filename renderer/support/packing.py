"""Placing rectangles in an atlas."""

from collections.abc import Sequence

import numpy as np

from renderer.support.geometry import Ints


def pack_shelves(sizes: Sequence[tuple[int, int]], width: int) -> tuple[Ints, tuple[int, int]]:
    """Pack rectangles in rows of at most `width`. Return their (n, 2) corners and the size used."""
    corners = np.zeros((len(sizes), 2), int)
    x = y = right = bottom = 0
    for index in sorted(range(len(sizes)), key=lambda index: -sizes[index][1]):
        w, h = sizes[index]
        if x + w > width:
            x, y = 0, bottom
        corners[index] = x, y
        x += w
        right, bottom = max(right, x), max(bottom, y + h)
    return corners, (right, bottom)
