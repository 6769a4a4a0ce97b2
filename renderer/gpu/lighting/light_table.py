"""Packs the real-time point, spot and area lights into the records that the tile lists index."""

from dataclasses import dataclass

import numpy as np

from renderer.evaluation.lights import BAKED, Lights, reach_of
from renderer.gpu.shaders.structs import AREA_LIGHT, BLOCK_ENTRIES, LOCAL_LIGHT
from renderer.support.geometry import Floats, Ints, Records

_SPREAD_BITS = sum((np.arange(32) >> bit & 1) << 3 * bit for bit in range(5)).astype(np.uint16)  # type: ignore[union-attr]


@dataclass(frozen=True, eq=False)
class LightTable:
    """Three lists, each of which starts a block: unshadowed, shadowed and area lights."""

    records: Records
    """(entries,) of LOCAL_LIGHT, with padding between the lists. Area lights' are for culling."""
    areas: Records
    """(area lights,) of AREA_LIGHT, in the order of their list."""
    unshadowed: int
    shadowed: int
    has_spots: bool

    @property
    def shadowed_block(self) -> int:
        return blocks_for(self.unshadowed)

    @property
    def area_block(self) -> int:
        return self.shadowed_block + blocks_for(self.shadowed)


def blocks_for(entries: int) -> int:
    return -(-entries // BLOCK_ENTRIES)


def realtime_suns(lights: Lights) -> Ints:
    return lights.suns[lights.rows["mode"][lights.suns] != BAKED]


def light_table(lights: Lights, shadow_views: dict[int, float]) -> LightTable:
    """Pack the lights. `shadow_views` has the first view of each that has shadow maps."""
    rows = lights.rows
    plain = rows["local"] & (rows["mode"] != BAKED)
    areas = np.flatnonzero(plain & rows["area"])
    area_views = [shadow_views.get(row, -1) for row in areas.tolist()]
    shadow_views = {row: view for row, view in shadow_views.items() if not rows["area"][row]}
    plain[list(shadow_views)] = plain[areas] = False
    unshadowed = np.flatnonzero(plain)
    if len(unshadowed) > BLOCK_ENTRIES:
        unshadowed = unshadowed[_spatial_order(rows["position"].T[:, unshadowed])]
    first_shadowed = blocks_for(len(unshadowed)) * BLOCK_ENTRIES
    order = np.zeros(first_shadowed + len(shadow_views), int)
    order[: len(unshadowed)] = unshadowed
    order[first_shadowed:] = list(shadow_views)
    rows = rows.take(order)

    records = np.zeros(len(rows), LOCAL_LIGHT.dtype)
    records["position"] = rows["position"]
    records["color"] = rows["color"]
    records["inverse_range_squared"] = 1 / rows["range"] ** 2
    records["shadow_view"] = -1
    records["shadow_view"][first_shadowed:] = list(shadow_views.values())
    records["cone_offset"] = 1
    spots = np.flatnonzero(rows["cone"])
    if len(spots):
        sharpness = 1 / np.maximum(0.001, rows["cos_inner"][spots] - rows["cos_outer"][spots])
        records["cone_axis"][spots] = -rows["direction"][spots] * sharpness[:, None]
        records["cone_offset"][spots] = -rows["cos_outer"][spots] * sharpness
    area_records = np.zeros(0, AREA_LIGHT.dtype)
    if len(areas):
        area_records = _area_records(lights.rows[areas], area_views)
        records = _with_hemispheres(records, lights.rows[areas])
    return LightTable(records, area_records, len(unshadowed), len(shadow_views), len(spots) > 0)


def _area_records(rows: Records, shadow_views: list[float]) -> Records:
    records = np.zeros(len(rows), AREA_LIGHT.dtype)
    records["position"], records["color"] = rows["position"], rows["color"]
    records["inverse_range_squared"] = 1 / rows["range"] ** 2
    records["shadow_view"], records["is_disc"] = shadow_views, rows["round"]
    records["half_width"] = rows["right"] * rows["extent"][:, :1]
    records["half_height"] = np.cross(rows["right"], rows["direction"]) * rows["extent"][:, 1:]
    records["area"] = rows["extent"].prod(axis=1) * np.where(rows["round"], np.pi, 4)
    return records


def _with_hemispheres(records: Records, areas: Records) -> Records:
    """Return LOCAL_LIGHT records, and from the next block a cone of 180° for each area light."""
    first = blocks_for(len(records)) * BLOCK_ENTRIES
    joined = np.zeros(first + len(areas), LOCAL_LIGHT.dtype)
    joined[: len(records)] = records
    joined["position"][first:], joined["cone_axis"][first:] = areas["position"], -areas["direction"]
    joined["inverse_range_squared"][first:] = 1 / reach_of(areas) ** 2
    return joined


def _spatial_order(coordinates: Floats) -> Ints:
    """Return the Morton order of (3, n) positions, so that a tile's lights share few blocks."""
    offsets = np.ascontiguousarray(coordinates)
    offsets = offsets - offsets.min(axis=1, keepdims=True)
    x, y, z = _SPREAD_BITS.take((offsets * (31.9 / max(offsets.max(), 1e-9))).astype(np.intp))
    return np.argsort(x | y << 1 | z << 2, kind="stable")
