"""An FBX file's hierarchy, and which of it is shown.

ufbx's first node is a root of its own, so our index of a node is one less than ufbx's.
"""

from pathlib import Path

import numpy as np

from renderer.assets.fbx.extract import Data
from renderer.assets.model import Nodes
from renderer.support.errors import InputError
from renderer.support.geometry import Bools, Floats


def read_nodes(scene: Data, path: Path) -> Nodes:
    """Return the hierarchy. The roots' `matrix` turns the file's axes into ours."""
    sources, axes = scene["nodes"][1:], scene["axes"]
    nodes = Nodes.flat([each["name"] or f"node{index}" for index, each in enumerate(sources)])
    for index, source in enumerate(sources):
        if not np.isfinite(np.concatenate(source["transform"] + source["node_from_mesh"])).all():
            raise InputError(f"{path}: the transform of '{nodes.names[index]}' is NaN; reset it")
        nodes.parents[index] = max(source["parent"] - 1, -1)
        translation, nodes.rotation[index], nodes.scale[index] = source["transform"]
        nodes.translation[index] = np.multiply(translation, scene["unit"])
    if sorted(axis // 2 for axis in axes) == [0, 1, 2]:  # they count +X, -X, +Y and so on
        right_up_front = [np.eye(3)[axis // 2] * (-1) ** axis for axis in axes]
        nodes.matrix[nodes.parents < 0, :3, :3] = right_up_front
    return nodes


def matrix_in_metres(columns: list[tuple[float, ...]], unit: float) -> Floats:
    """Return one of extract.py's matrices as (4, 4)."""
    return np.vstack([np.transpose(columns) * (1, 1, 1, unit), (0, 0, 0, 1)])


def visibility(scene: Data, nodes: Nodes) -> tuple[Bools, Bools]:
    """Return two (nodes,) masks: the hidden, and the levels of detail that are not drawn."""
    sources = scene["nodes"][1:]

    def is_off(key: str) -> Bools:
        return np.array([not each.get(key, True) for each in sources], bool)

    is_hidden, is_coarse = is_off("visible"), np.zeros(len(sources), bool)
    for levels in filter(None, scene["lod_groups"]):
        drawn = next((node for node, is_never in levels if not is_never), levels[0][0])
        for node, _ in levels:
            # A level's own visibility only says how far away the camera was.
            is_hidden[node - 1], is_coarse[node - 1] = False, node != drawn
    inherits = ~is_off("Visibility_Inheritance")
    for level in nodes.levels[1:]:
        is_hidden[level] |= is_hidden[nodes.parents[level]] & inherits[level]

    in_layer = np.isin(np.arange(len(sources)) + 1, scene["in_hidden_layers"])
    if not scene["from_max"]:  # there a layer hides its members, and in Maya their children too
        in_layer = nodes.with_descendants(in_layer)
    is_hidden |= in_layer | is_off("Show") | is_off("Primary_Visibility")
    return is_hidden, nodes.with_descendants(is_coarse)
