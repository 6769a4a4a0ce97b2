"""glTF animations as clips."""

import numpy as np

from renderer.assets.clips import NO_NODE, Channel, Clip
from renderer.assets.gltf import pointers
from renderer.assets.gltf.accessors import Accessors
from renderer.assets.gltf.container import Json
from renderer.assets.gltf.document import GltfFile, extension, name_of

POINTER, VISIBILITY = "KHR_animation_pointer", "KHR_node_visibility"
_WIDTHS = {"translation": 3, "rotation": 4, "scale": 3, "visible": 1}
_VALUES_PER_KEY = {"STEP": 1, "LINEAR": 1, "CUBICSPLINE": 3}


def read_clips(
    document: GltfFile, accessors: Accessors, morph_counts: dict[int, int]
) -> list[Clip]:
    """Return the file's clips. `morph_counts` holds each drawn node's number of morph targets."""
    clips = []
    for index, animation in enumerate(document.root.get("animations", [])):
        with document.reading(f"animations[{index}]"):
            channels = []
            for channel in animation.get("channels", []):
                node, path = _target(channel["target"])
                if node != NO_NODE:
                    document.item("nodes", node)
                width = pointers.width_of(path) if node == NO_NODE else _WIDTHS.get(path)
                if width is None and (path != "weights" or node == NO_NODE):
                    document.warnings.add("the animation of these is left out: {}", path[:200])
                elif width := width or morph_counts.get(node):
                    sampler = animation["samplers"][channel["sampler"]]
                    if accessors.count(sampler["input"]):
                        channels.append(_channel(accessors, sampler, node, path, width))
            clips.append(Clip(name_of(animation, f"clip{index}"), channels))
    return clips


def _target(target: Json) -> tuple[int, str]:
    """Return a Channel's node and path."""
    if (pointed := extension(target, POINTER)) is None:
        return (target["node"], target["path"]) if "node" in target else (NO_NODE, target["path"])
    items, index, rest = pointers.split(pointer := str(pointed["pointer"]))
    if items != "/nodes":
        return NO_NODE, pointer
    return index, "visible" if rest == f"extensions/{VISIBILITY}/visible" else rest


def _channel(accessors: Accessors, sampler: Json, node: int, path: str, width: int) -> Channel:
    interpolation = sampler.get("interpolation", "LINEAR")
    if interpolation not in _VALUES_PER_KEY:
        raise ValueError(f"{interpolation} is not an interpolation")
    times = accessors.read(sampler["input"])[:, 0].astype(float)
    values = accessors.read(sampler["output"]).astype(float)
    per_key = _VALUES_PER_KEY[interpolation]
    if values.size != len(times) * per_key * width:
        raise ValueError(f"{len(times)} keys of {path} do not match {values.size} values")
    if not (np.isfinite(times).all() and np.isfinite(values).all()) or (np.diff(times) < 0).any():
        raise ValueError("its keys are out of order or not finite")
    shape = (-1, width) if per_key == 1 else (-1, per_key, width)
    return Channel(node, path, interpolation, times, values.reshape(shape))
