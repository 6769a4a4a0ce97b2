"""What the picture does not show: lights, probes' boxes, tetrahedra and grids."""

import itertools

import numpy as np
from imgui_bundle import imgui

from renderer.evaluation.keyframes import Tracks
from renderer.evaluation.snapshot import Snapshot
from renderer.indirect.assignment import (
    PROXY_SOURCES,
    BakedLighting,
    DiffuseSource,
    diffuse_sources,
    sample_points,
)
from renderer.indirect.proxy import proxy_grid
from renderer.indirect.tetrahedra import LightProbeMesh
from renderer.scene import schema
from renderer.scene.schema.common import animates
from renderer.scene_files.building import OpenScene
from renderer.support import geometry
from renderer.support.geometry import Floats, Ints, Records
from renderer.validation.table import Table
from renderer.viewer.model.entry_matrices import parent_matrix, volume_box
from renderer.viewer.overlays.viewport import Viewport

_EDGES = np.array([(a, a | bit) for a in range(8) for bit in (1, 2, 4) if not a & bit])
_PATH_POINTS = 100
_MAX_TETRAHEDRA = 50


def _color(red: int, green: int, blue: int, alpha: int = 255) -> int:
    return alpha << 24 | blue << 16 | green << 8 | red


_SELECTED = 255, 160, 40
_LIGHT = 255, 235, 150
_PROBE = 110, 200, 255
_VOLUME = 150, 255, 170
_GROUP = 255, 220, 60


def _box(center: Floats, extent: Floats, axes: Floats | None = None) -> Floats:
    corners = (2 * geometry.BOX_CORNERS - 1) * extent
    return (center + (corners if axes is None else corners @ axes))[_EDGES]


def _circle(center: Floats, normal: Floats, radius: float) -> Floats:
    angle = np.linspace(0, 2 * np.pi, 49)[:, None]
    across, up = geometry.perpendiculars(np.asarray(normal, float))
    points = center + radius * (np.cos(angle) * across + np.sin(angle) * up)
    return np.stack([points[:-1], points[1:]], axis=1)


def _ball(center: Floats, radius: float) -> Floats:
    return np.concatenate([_circle(center, axis, radius) for axis in np.eye(3)])


def _area_outline(light: Records) -> Floats:
    """Return (n, 2, 3) lines: an area light's edge, and one along its range."""
    position, direction = light["position"], light["direction"]
    axes = np.array([light["right"], np.cross(light["right"], direction)])
    if light["round"]:
        edge = _circle(np.zeros(3), np.array([0, 0, 1]), 1)[..., :2]
    else:
        edge = np.array(list(itertools.pairwise([(1, 1), (-1, 1), (-1, -1), (1, -1), (1, 1)])))
    beam = position, position + direction * light["range"]
    return np.concatenate([position + edge * light["extent"] @ axes, [beam]])


class Gizmos:
    """Draws the gizmos of one frame of the interface."""

    def __init__(
        self, scene: OpenScene, snapshot: Snapshot, baked: BakedLighting, viewport: Viewport
    ) -> None:
        self._scene, self._snapshot, self._baked, self._viewport = scene, snapshot, baked, viewport
        self._scale = imgui.get_font_size() / 15

    def draw_all(self, tables: list[Table], places: Floats) -> None:
        """Draw the icons of lights and probes at places in the window, and all probes' boxes."""
        draw_list = imgui.get_window_draw_list()
        for table, place in zip(tables, places.tolist(), strict=True):
            color, sides = (_LIGHT, 12) if isinstance(table, schema.Light) else (_PROBE, 4)
            draw_list.add_circle_filled(place, 7 * self._scale, _color(0, 0, 0, 150), sides)
            draw_list.add_circle_filled(place, 5 * self._scale, _color(*color), sides)
        for probe in self._snapshot.reflection_probes.rows:
            self._reflection_probe(probe, 130, 1)
        placed = self._snapshot.reflection_probes.rows[len(self._scene.reflection_probes) :]
        self._viewport.dots(placed["position"], _color(*_PROBE), 3.5 * self._scale)

    def draw_selected(self, table: Table | None) -> None:
        scene, snapshot, viewport = self._scene, self._snapshot, self._viewport
        if not isinstance(table, schema.Entry) or table not in scene.list_for(table):
            return
        index = list(scene.list_for(table)).index(table)
        if isinstance(table, schema.ReflectionProbe) and index < len(snapshot.reflection_probes):
            self._reflection_probe(snapshot.reflection_probes.rows[index], 255, 2)
        elif isinstance(table, schema.Light) and index < len(snapshot.lights.rows):
            viewport.lines(self._light_outline(snapshot.lights.rows[index]), _color(*_LIGHT, 200))
        elif isinstance(table, schema.ProbeVolume):
            center, size = volume_box(table, scene, snapshot, self._baked)
            viewport.lines(_box(center, size / 2), _color(*_VOLUME), 2)
        elif isinstance(table, schema.Object) and index < len(snapshot.instances.names):
            self._object(index)
        if isinstance(table, schema.Object | schema.Light | schema.Camera) and animates(
            table, "position"
        ):
            self._path(table)

    def _path(self, entry: schema.Object | schema.Light | schema.Camera) -> None:
        """Draw the curve through its keyframes, and for a camera which way it looks at each."""
        tracks, parent = Tracks(entry), parent_matrix(entry, self._snapshot)
        times = np.array([each.time for each in entry.keyframes])
        times[-1] -= 1e-6  # or a loop would be back at its start

        def world(key: str, times: Floats) -> Floats:
            return geometry.transform_points(parent, [tracks.at(time)[key] for time in times])

        curve, keys = (
            world("position", np.linspace(times[0], times[-1], _PATH_POINTS)),
            world("position", times),
        )
        self._viewport.lines(np.stack([curve[:-1], curve[1:]], axis=1), _color(*_SELECTED), 2)
        self._viewport.dots(keys, _color(255, 255, 255), 4 * self._scale)
        if isinstance(entry, schema.Camera) and animates(entry, "target"):
            tips = keys + (world("target", times) - keys) / 5
            self._viewport.lines(np.stack([keys, tips], axis=1), _color(255, 255, 255))

    def _reflection_probe(self, probe: Records, alpha: int, width: float) -> None:
        center, axes = probe["center"], probe["axes"]
        self._viewport.lines(_box(center, probe["extent"], axes), _color(*_PROBE, alpha), width)
        inner = probe["extent"] - probe["blend_distance"]
        if probe["blend_distance"] > 0 and (inner >= 0).all():
            self._viewport.lines(_box(center, inner, axes), _color(*_PROBE, alpha // 2))

    def _light_outline(self, light: Records) -> Floats:
        position, direction, reach = light["position"], light["direction"], float(light["range"])
        if light["area"]:
            return _area_outline(light)
        if light["local"] and not light["cone"]:
            return np.concatenate([_ball(position, reach), _ball(position, light["extent"][0])])
        if light["distant"]:
            size = 0.04 * float(geometry.length(position - self._viewport.view.position))
            ring = _circle(position, direction, size)
            rays = np.stack([ring[::6, 0], ring[::6, 0] + direction * 5 * size], axis=1)
            return np.concatenate([ring, rays])
        rings = [
            _circle(position + direction * reach * c, direction, reach * (1 - c * c) ** 0.5)
            for c in (light["cos_outer"], light["cos_inner"])
        ]
        edges = [(position, point) for point in rings[0][::12, 0]]
        return np.concatenate([*rings, edges, _ball(position, light["extent"][0])])

    def _object(self, index: int) -> None:
        instances, baked = self._snapshot.instances, self._baked
        rows = np.arange(*instances.first_rows[index : index + 2])
        if len(rows):
            self._viewport.lines(self._outline(rows), _color(*_SELECTED, 200))
        assigned = diffuse_sources(instances, baked.probes is not None, bool(baked.volumes))
        sources = assigned.of_instance[rows]
        proxied = rows[np.isin(sources, PROXY_SOURCES)]
        owned = [n for n, each in enumerate(instances.proxy_volumes) if each.object == index]
        for proxy_volume in {*owned, *instances["proxy_volume"][proxied].tolist()}:
            self._proxy_volume(proxy_volume)
        if baked.probes is not None:
            blended = rows[sources == DiffuseSource.BLENDED_PROBE]
            self._tetrahedra(baked.probes, blended[:_MAX_TETRAHEDRA])

    def _outline(self, rows: Ints) -> Floats:
        """Return (12, 2, 3) edges of a box around some instances. A single one's is oriented."""
        transforms = self._snapshot.transforms
        if len(rows) > 1:
            return _box(*transforms.bounds_of(rows))
        box = _box(transforms.local_centers[rows[0]], transforms.local_extents[rows[0]])
        return geometry.transform_points(transforms.world_from_instance[rows[0]], box)

    def _proxy_volume(self, proxy_volume: int) -> None:
        grid = proxy_grid(self._snapshot.transforms, proxy_volume)
        edges = geometry.transform_points(grid.world_from_box, geometry.BOX_CORNERS[_EDGES])
        self._viewport.lines(edges, _color(*_VOLUME))
        self._viewport.dots(grid.positions, _color(*_VOLUME), 2.5 * self._scale)

    def _tetrahedra(self, probes: LightProbeMesh, rows: Ints) -> None:
        points = sample_points(self._snapshot.transforms, rows)
        for corners in probes.positions[probes.weights(points)[0]]:
            edges = np.reshape(list(itertools.combinations(corners, 2)), (-1, 2, 3))
            self._viewport.lines(edges, _color(*_GROUP), 1.5)
            self._viewport.dots(corners, _color(*_GROUP), 4 * self._scale)
        self._viewport.dots(points, _color(*_SELECTED), 4 * self._scale)
