"""Path guiding: sends more rays where those of nearby points found bright light, such as windows.

The guide is a histogram over an octahedral map of directions, after Müller et al., "Practical Path
Guiding for Efficient Light-Transport Simulation", 2017. It holds only light well above the mean,
since the unguided rays cover the rest (Karlík et al., "MIS Compensation", 2019).
"""

from typing import Annotated, Any

import numpy as np

from renderer.bake.transport.compiler import function
from renderer.bake.transport.sampling import octahedral_direction, octahedral_point
from renderer.bake.transport.vectors import Vec3

_SIZE = 24  # bins of about 8°: the size of a window across a room
_BINS, _SLOTS = _SIZE * _SIZE, 1024
_BRIGHT = 1.5
"""Light above this many times the mean is guided. Weaker contrast says little of the real light."""
_MOST_GUIDED = 0.65  # the largest share of guided rays; the rest find what the guide has missed

GUIDE = np.dtype(
    [
        ("excess", "f4", _BINS),  # the bright light that rays have found in each bin
        ("light", "f4"),  # all that they have found
        ("rays", "f4"),
        ("share", "f4"),  # of the rays that should be guided
        ("chance", "f4", _BINS),
        ("first_slot", "i2", _BINS),
        ("slots", "i2", _SLOTS),  # each bin, as many times as it is likely
    ],
    align=True,
)
Guide = Annotated[Any, GUIDE]


@function
def locate(direction: Vec3) -> tuple[int, float]:
    """Return a direction's bin, and the bin's solid angle as it is there."""
    u, v, stretch = octahedral_point(direction)
    column, row = min(int(u * _SIZE), _SIZE - 1), min(int(v * _SIZE), _SIZE - 1)
    # Rows run to and fro, so that successive bins are neighbours.
    return row * _SIZE + (_SIZE - 1 - column if row & 1 else column), stretch / _BINS


@function
def learn(guide: Guide, place: int, brightness: float, weight: float) -> None:
    """Add a ray that found a luminance in a bin. `weight` is 1 for a ray that was not guided."""
    guide.light += brightness * weight
    guide.rays += weight
    guide.excess[place] += max(brightness - _BRIGHT * guide.light / guide.rays, 0) * weight


@function
def rebuild(guide: Guide) -> None:
    """Make the guide follow all that it has learnt."""
    excess, total, running, filled = guide.excess, 0.0, 0.0, 0
    for place in range(_BINS):
        row, column = divmod(place, _SIZE)
        across = (row + 1) * _SIZE - 1 - column  # its column, in the rows on either side
        beside = excess[max(place - 1, 0)] + excess[min(place + 1, _BINS - 1)]
        beside += excess[max(across - _SIZE, 0)] + excess[min(across + _SIZE, _BINS - 1)]
        # Half is spread, since few rays find only some of a window's bins.
        guide.chance[place] = excess[place] / 2 + beside / 8
        total += guide.chance[place]
    guide.share = min(total / guide.light, _MOST_GUIDED) if total > 0 else 0
    for place in range(_BINS):
        running += guide.chance[place]
        end = min(int(running / total * _SLOTS + 0.5), _SLOTS) if total > 0 else 0
        guide.chance[place], guide.first_slot[place] = (end - filled) / _SLOTS, filled
        for slot in range(filled, end):
            guide.slots[slot] = place
        filled = end


@function
def sample_guide(guide: Guide, u: float, v: float) -> Vec3:
    place = guide.slots[min(int(u * _SLOTS), _SLOTS - 1)]
    along = (u * _SLOTS - guide.first_slot[place]) / (guide.chance[place] * _SLOTS)
    row, column = divmod(place, _SIZE)
    x = (column + min(along, 0.9999)) / _SIZE
    return octahedral_direction(1 - x if row & 1 else x, (row + v) / _SIZE)
