"""What the picture does not show: lights, probes' boxes, tetrahedra and grids."""

import itertools

import numpy as np
from imgui_bundle import imgui

from renderer.probes.assignment import DiffuseLight, Source, diffuse_sources, sample_points
from renderer.probes.proxy import proxy_grid
from renderer.probes.tetrahedra import group_positions
from renderer.scene import schema
from renderer.scene.lights import DIRECTIONAL, POINT
from renderer.scene.scene import Scene
from renderer.scene.snapshot import Snapshot
from renderer.scene.table import Table
from renderer.support import geometry
from renderer.support.geometry import Array
from renderer.viewer.viewport import Viewport

_EDGES = np.array([(a, a | bit) for a in range(8) for bit in (1, 2, 4) if not a & bit])
_PICKING_REACH = 9.0
_MOST_ICONS = 300
_MOST_BOXES = 50


def _color(red: int, green: int, blue: int, alpha: int = 255) -> int:
    return alpha << 24 | blue << 16 | green << 8 | red


_SELECTED, _LIGHT, _PROBE, _VOLUME, _GROUP = (
    (255, 160, 40),
    (255, 235, 150),
    (110, 200, 255),
    (150, 255, 170),
    (255, 220, 60),
)


def _box(center: Array, extent: Array, axes: Array | None = None) -> Array:
    corners = (2 * geometry.BOX_CORNERS - 1) * extent
    return (center + (corners if axes is None else corners @ axes))[_EDGES]


def _circle(center: Array, normal: Array, radius: float) -> Array:
    angle = np.linspace(0, 2 * np.pi, 49)[:, None]
    across, up = geometry.perpendiculars(np.asarray(normal, float))
    points = center + radius * (np.cos(angle) * across + np.sin(angle) * up)
    return np.stack([points[:-1], points[1:]], axis=1)


class Gizmos:
    """For one frame of the interface."""

    def __init__(
        self, scene: Scene, snapshot: Snapshot, light: DiffuseLight, viewport: Viewport
    ) -> None:
        self._scene, self._snapshot, self._light, self._viewport = scene, snapshot, light, viewport
        self._scale = imgui.get_font_size() / 15
        lights = list(zip(scene.lights, snapshot.lights.rows["position"], strict=False))[
            :_MOST_ICONS
        ]
        probes = list(
            zip(scene.reflection_probes, snapshot.reflection_probes.rows["position"], strict=False)
        )
        self._icons: list[tuple[Table, Array]] = [*lights, *probes]

    def icon_at(self, place: imgui.ImVec2) -> Table | None:
        seen, places = self._viewport.project(np.reshape([at for _, at in self._icons], (-1, 3)))
        gaps = geometry.length(places - (place.x, place.y))
        return (
            self._icons[seen[gaps.argmin()]][0]
            if len(gaps) and gaps.min() < _PICKING_REACH * self._scale
            else None
        )

    def draw_all(self) -> None:
        seen, places = self._viewport.project(np.reshape([at for _, at in self._icons], (-1, 3)))
        canvas = imgui.get_window_draw_list()
        for index, place in zip(seen, places.tolist(), strict=True):
            color, sides = (
                (_LIGHT, 12) if isinstance(self._icons[index][0], schema.Light) else (_PROBE, 4)
            )
            canvas.add_circle_filled(place, 7 * self._scale, _color(0, 0, 0, 150), sides)
            canvas.add_circle_filled(place, 5 * self._scale, _color(*color), sides)
        for probe in self._snapshot.reflection_probes.rows:
            self._reflection_probe(probe, 130, 1)
        for group in self._snapshot.light_probe_groups:
            self._viewport.dots(group_positions(group), _color(*_GROUP, 160), 2 * self._scale)

    def draw_selected(self, table: Table | None) -> None:
        scene, snapshot, viewport = self._scene, self._snapshot, self._viewport
        if not isinstance(table, schema.Entry) or table not in scene._list_for(table):
            return
        index = list(scene._list_for(table)).index(table)
        if isinstance(table, schema.ReflectionProbe) and index < len(snapshot.reflection_probes):
            self._reflection_probe(snapshot.reflection_probes.rows[index], 255, 2)
        elif isinstance(table, schema.Light) and index < len(snapshot.lights.rows):
            viewport.lines(self._light_outline(snapshot.lights.rows[index]), _color(*_LIGHT, 200))
        elif isinstance(table, schema.LightProbeGroup):
            viewport.dots(group_positions(table), _color(*_GROUP), 3.5 * self._scale)
        elif isinstance(table, schema.ProbeVolume) and index < len(self._light.volumes):
            tree = self._light.volumes[index].tree
            viewport.lines(
                _box((tree.low + tree.high) / 2, (tree.high - tree.low) / 2), _color(*_VOLUME), 2
            )
        elif isinstance(table, schema.Object) and index < len(snapshot.inventory.names):
            self._object(index)

    def _reflection_probe(self, probe: Array, alpha: int, width: float) -> None:
        self._viewport.lines(
            _box(probe["center"], probe["extent"], probe["axes"]), _color(*_PROBE, alpha), width
        )
        inner = probe["extent"] - probe["blend_distance"]
        if probe["blend_distance"] > 0 and (inner >= 0).all():
            self._viewport.lines(
                _box(probe["center"], inner, probe["axes"]), _color(*_PROBE, alpha // 2)
            )

    def _light_outline(self, light: Array) -> Array:
        position, direction, reach = light["position"], light["direction"], float(light["range"])
        if light["type"] == POINT:
            return np.concatenate([_circle(position, axis, reach) for axis in np.eye(3)])
        if light["type"] == DIRECTIONAL:
            size = 0.04 * float(geometry.length(position - self._viewport.view.position))
            ring = _circle(position, direction, size)
            return np.concatenate(
                [ring, np.stack([ring[::6, 0], ring[::6, 0] + direction * 5 * size], axis=1)]
            )
        rings = [
            _circle(position + direction * reach * c, direction, reach * (1 - c * c) ** 0.5)
            for c in (light["cos_outer"], light["cos_inner"])
        ]
        return np.concatenate([*rings, [(position, point) for point in rings[0][::12, 0]]])

    def _object(self, index: int) -> None:
        snapshot, viewport, light = self._snapshot, self._viewport, self._light
        inventory, placement = snapshot.inventory, snapshot.placement
        rows = np.arange(*inventory.first_rows[index : index + 2])
        if len(rows) == 1:
            matrix = placement.world_from_instance[rows[0]]
            outline = geometry.transform_points(
                matrix, _box(placement.local_centers[rows[0]], placement.local_extents[rows[0]])
            )
            viewport.lines(outline, _color(*_SELECTED, 200))
        elif len(rows):
            viewport.lines(_box(*placement.bounds_of(rows)), _color(*_SELECTED, 200))

        sources = diffuse_sources(
            inventory, light.probes is not None, bool(light.volumes)
        ).of_instance[rows]
        owned = [
            number for number, holder in enumerate(inventory.holders) if holder.object == index
        ]
        used = inventory["holder"][
            rows[np.isin(sources, (Source.PROXY_VOLUME, Source.HALF_PROXY_VOLUME))]
        ]
        for holder in {*owned, *used.tolist()}:
            grid = proxy_grid(placement, holder)
            viewport.lines(
                geometry.transform_points(grid.world_from_box, geometry.BOX_CORNERS[_EDGES]),
                _color(*_VOLUME),
            )
            viewport.dots(grid.positions, _color(*_VOLUME), 2.5 * self._scale)
        if light.probes is not None:
            points = sample_points(placement)[rows[sources == Source.BLENDED_PROBE][:_MOST_BOXES]]
            for corners in light.probes.positions[light.probes.weights(points)[0]]:
                viewport.lines(
                    np.reshape(list(itertools.combinations(corners, 2)), (-1, 2, 3)),
                    _color(*_GROUP),
                    1.5,
                )
                viewport.dots(corners, _color(*_GROUP), 4 * self._scale)
            viewport.dots(points, _color(*_SELECTED), 4 * self._scale)
