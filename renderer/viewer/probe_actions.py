"""The actions that set up and adjust probes."""

from functools import partial

import numpy as np

from renderer.bake.analysis.tracer import require
from renderer.indirect.placement import placed_probes, settings_for_written_probes
from renderer.indirect.proxy import nearest_power_of_two
from renderer.scene import schema
from renderer.support import geometry
from renderer.support.digits import tidy
from renderer.support.errors import InputError
from renderer.support.geometry import Floats
from renderer.validation.table import Table, plain
from renderer.viewer.editor import Editor
from renderer.viewer.model import boxes, probe_groups
from renderer.viewer.model.history import Keys

_PROXY_SPACING = 0.4  # metres between a new proxy volume's probes
_PROXY_COUNTS = 4, 16  # the fewest and the most along its longest side


def keep_placed_probes(editor: Editor) -> None:
    """Make the reflection probes that place themselves the scene's own, to edit and save."""
    from renderer.bake.analysis.cover import rooms_of

    own, rooms = editor.snapshot.reflection_probes, editor.pipeline.baked.rooms
    probes = placed_probes(rooms_of(editor.snapshot) if rooms is None else rooms, own)
    if probes:
        editor.session.add_all(probes, settings_for_written_probes(editor.snapshot.settings))
    editor.notify(f"Probes added: {len(probes)}" if probes else "No room was found without a probe")


def fit_to_room(editor: Editor) -> None:
    probes = [each for each in editor.session.selection if isinstance(each, schema.ReflectionProbe)]
    editor.change({each: boxes.fitted_to_room(each, editor.walls) for each in probes})


def grid_to_probes(editor: Editor) -> None:
    if isinstance(group := editor.session.selected, schema.LightProbeGroup):
        editor.session.change(group, **probe_groups.as_positions(group))


def place_light_probes(editor: Editor) -> None:
    """Start to place a group: in the rooms if the camera is in one, and otherwise outdoors."""
    snapshot, is_indoors = editor.snapshot, editor.walls.is_indoors(editor.navigation.eye)

    def place() -> Floats:
        require("embreex")
        require("numba")
        from renderer.bake.probe_placement import place_light_probes

        return place_light_probes(snapshot, is_indoors)

    editor.start_task("Placing light probes", place, partial(_add_group, editor))


def _add_group(editor: Editor, positions: Floats) -> None:
    editor.session.add(schema.LightProbeGroup, "light probes", positions=tidy(positions))
    editor.notify(f"Placed {len(positions)} light probes")


def give_proxy_volume(editor: Editor) -> None:
    """Light the selected objects through proxy volumes, and add probes to fill them if need be."""
    session, snapshot, edits = editor.session, editor.snapshot, dict[Table, Keys]()
    transforms, chosen = snapshot.transforms, set(session.selection)
    for index, entry in enumerate(session.scene.objects):
        rows = np.flatnonzero(snapshot.instances["object"] == index) if entry in chosen else ()
        if len(rows):
            matrices = transforms.object_from_instance[rows]
            own = transforms.local_centers[rows], transforms.local_extents[rows]
            extent = geometry.enclose(*geometry.transform_boxes(matrices, *own))[1]
            size = 2 * extent * geometry.length(transforms.world_from_object[index, :3, :3].T)
            volume = {**(plain(entry.proxy_volume) or {}), "resolution": _resolution(size)}
            edits[entry] = {"light_probes": "proxy_volume", "proxy_volume": volume}
    if not edits:
        raise InputError(
            "Select an object that has a mesh or particles, and then add the proxy volume"
        )
    editor.change(edits)
    if not (snapshot.light_probe_groups or snapshot.probe_volumes or editor.task):
        place_light_probes(editor)


def _resolution(size: Floats) -> list[int]:
    """Return the probes along each axis of a box in metres, which make cells near to cubes."""
    longest = max(float(size.max()), 1e-9)
    most = np.clip(longest / _PROXY_SPACING + 1, *_PROXY_COUNTS)
    return [max(nearest_power_of_two(most * side / longest), 2) for side in size.tolist()]
