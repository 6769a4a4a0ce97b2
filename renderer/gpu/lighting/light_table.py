"""Packs the real-time point, spot and area lights into the records that the tile lists index."""

from dataclasses import dataclass

import numpy as np

from renderer.evaluation.incidence import cookie_matrices
from renderer.evaluation.lights import BAKED, Lights, reach_of
from renderer.gpu.shaders.structs import AREA_LIGHT, BLOCK_ENTRIES, LIGHT_FILTER, LOCAL_LIGHT
from renderer.support import limits
from renderer.support.geometry import Floats, Ints, Records

_LISTED_BY = ["local", "cone", "area", "mode"]  # with its shadow views, these choose a light's list
_SPREAD_BITS = sum((np.arange(32) >> bit & 1) << 3 * bit for bit in range(5)).astype(np.uint16)  # type: ignore[union-attr]


@dataclass(eq=False)
class LightTable:
    """Three lists, each of which starts a block: unshadowed, shadowed and area lights."""

    records: Records
    """(entries,) of LOCAL_LIGHT, with padding between the lists. Area lights' are for culling."""
    areas: Records
    """(area lights,) of AREA_LIGHT, in the order of their list."""
    unshadowed: int
    shadowed: int
    has_spots: bool
    order: Ints
    """The row of `Lights` for each record of the first two lists, or -1 for padding."""
    area_rows: Ints
    """The same for the area lights."""
    lights: Lights
    grid: tuple[Floats, Floats]
    """The lowest and the highest corner of the box in which the first list is sorted."""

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
    positions = np.ascontiguousarray(rows["position"].T).take(unshadowed, axis=1)
    grid = positions.min(axis=1, initial=np.inf), positions.max(axis=1, initial=-np.inf)
    if len(unshadowed) > BLOCK_ENTRIES:  # so that a tile's lights share few blocks
        unshadowed = unshadowed[np.argsort(_morton_codes(positions, *grid), kind="stable")]
    first_shadowed = blocks_for(len(unshadowed)) * BLOCK_ENTRIES
    order = np.full(first_shadowed + len(shadow_views), -1)
    order[: len(unshadowed)] = unshadowed
    order[first_shadowed:] = list(shadow_views)
    records = _local_records(rows.take(order))
    records["shadow_view"][first_shadowed:] = list(shadow_views.values())
    area_records = np.zeros(0, AREA_LIGHT.dtype)
    if len(areas):
        area_records = _area_records(rows[areas], area_views)
        records = _with_hemispheres(records, rows[areas])
    has_spots = bool(rows["cone"][order[order >= 0]].any())
    counts = len(unshadowed), len(shadow_views)
    return LightTable(records, area_records, *counts, has_spots, order, areas, lights, grid)


def patch_light_table(table: LightTable, lights: Lights, rows: Ints) -> Ints | None:
    """Rewrite the records of some rows in place, and return their numbers.

    It returns None if `light_table` would list them otherwise. The order of the lights changes
    the rounding of their sum, and so must not depend on earlier frames.
    """
    if lights.cookies or lights.has_layers or table.lights.has_layers:
        return None
    old, new = table.lights.rows.take(rows), lights.rows.take(rows)
    if new["area"].any() or old[_LISTED_BY].tolist() != new[_LISTED_BY].tolist():
        return None
    is_edited = np.zeros(len(lights.rows) + 1, bool)
    is_edited[rows] = True
    numbers = np.flatnonzero(is_edited[table.order])
    records = _local_records(lights.rows.take(table.order[numbers]))
    if table.unshadowed > BLOCK_ENTRIES:
        is_sorted = numbers < table.unshadowed
        before, after = table.records["position"][numbers], records["position"]
        if not _keeps_order(before[is_sorted], after[is_sorted], *table.grid):
            return None
    records["shadow_view"] = table.records["shadow_view"][numbers]
    table.records[numbers], table.lights = records, lights
    return numbers


def filter_records(table: LightTable) -> Records:
    """Return a LIGHT_FILTER for each directional light that there could be, and each entry."""
    lights, first = table.lights, limits.DIRECTIONAL_LIGHTS.maximum
    order, suns = np.zeros(first + len(table.records), int), realtime_suns(lights)
    order[: len(suns)], order[first:][: len(table.order)] = suns, table.order
    order[len(order) - len(table.area_rows) :] = table.area_rows
    rows, records = lights.rows.take(order), np.zeros(len(order), LIGHT_FILTER.dtype)
    records["unlit_layers"] = np.column_stack(np.divmod(rows["unlit_layers"], 1 << 16)[::-1])
    records["cookie"] = rows["cookie"] - 1
    repeats = np.array([False, *(each.sampler.wrap_v == "repeat" for each in lights.cookies)])
    records["wraps"] = np.where(rows["distant"] | rows["cone"], repeats[rows["cookie"]], -1)
    records["row_u"], records["row_v"], records["row_w"] = cookie_matrices(rows).transpose(1, 0, 2)
    return records


def _keeps_order(before: Floats, after: Floats, low: Floats, high: Floats) -> bool:
    """Return whether (n, 3) moves change neither the box around the lights nor their cells."""
    both = np.vstack([before, after])
    is_inside, is_on_flat_axis = (low < both) & (both < high), (low == high) & (both == low)
    if not (is_inside | is_on_flat_axis).all():
        return False
    return np.array_equal(*_morton_codes(both.T, low, high).reshape(2, -1))


def _local_records(rows: Records) -> Records:
    records = np.zeros(len(rows), LOCAL_LIGHT.dtype)
    records["position"], records["color"] = rows["position"], rows["color"]
    records["inverse_range_squared"] = 1 / rows["range"] ** 2
    records["shadow_view"], records["cone_offset"] = -1, 1
    if len(spots := np.flatnonzero(rows["cone"])):
        sharpness = 1 / np.maximum(0.001, rows["cos_inner"][spots] - rows["cos_outer"][spots])
        records["cone_axis"][spots] = -rows["direction"][spots] * sharpness[:, None]
        records["cone_offset"][spots] = -rows["cos_outer"][spots] * sharpness
    return records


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


def _morton_codes(positions: Floats, low: Floats, high: Floats) -> Ints:
    """Return the cell of each of (3, n) positions, in a grid of up to 32³ cubes over a box."""
    cells = (positions - low[:, None]) * (31.9 / max((high - low).max(), 1e-9))
    x, y, z = _SPREAD_BITS.take(cells.astype(np.intp))
    return x | y << 1 | z << 2
