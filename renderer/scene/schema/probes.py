"""The keys of reflection probes, light probe groups and adaptive probe volumes."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

from renderer.scene.schema.common import Entry
from renderer.support import limits
from renderer.validation.annotations import (
    LAYERS,
    Amount,
    BoxSize,
    Color,
    Flag,
    ImageSource,
    Layers,
    Loose,
    Points,
    Positive,
    Vec3,
)
from renderer.validation.table import Table
from renderer.validation.values import Boolean, Choice, ColorValue, Either, Number, Vector

_MASKS, _LAYERS_OR_NONE = Vector(LAYERS, None), Either(Boolean(), LAYERS)


class ReflectionProbe(Entry):
    """A picture of the surroundings that is reflected by whatever is inside its box."""

    rivals = (("color", "hdri"),)

    position: Vec3 = (0, 0, 0)
    """The capture point."""
    size: BoxSize = (10, 10, 10)
    """Of the box."""
    offset: Vec3 = (0, 0, 0)
    """The centre of the box, from the capture point, along the box's own axes."""
    rotation: Vec3 = (0, 0, 0)
    """Turns the box about the capture point."""
    importance: Annotated[int, Number(-1_000_000, 1_000_000, whole=True)] = 1
    """Where boxes overlap, the higher one wins."""
    blend_distance: Amount = 1
    """How far in from the faces the probe reaches its full weight."""
    padding: Amount = 0
    """How far the box reaches past the walls. Projection leaves it out, as do their far sides."""
    box_projection: Flag = False
    """Reflects the box as a room with walls, not as something far away."""
    intensity: Amount = 1
    resolution: Annotated[int, Choice(16, 32, 64, 128, 256, 512, 1024, 2048)] = 128
    """Pixels on a side of each face of the capture."""
    mode: Annotated[str, Choice("baked", "realtime", custom="baked")] = "baked"
    """`baked` sees what is static. `realtime` sees everything, and is redrawn as things change."""
    near: Positive | None = None
    """The capture leaves out what is nearer than this. Default: 2 cm, or less in a small scene."""
    far: Positive | None = None
    """And what is farther than this. Default: nothing."""
    culling_mask: Annotated[Any, _LAYERS_OR_NONE] = True
    """The `layer`s of the objects that it sees. True is all, and false leaves only the sky."""
    background: Color | None = None
    """What it captures in place of the sky."""
    color: Color | None = None
    """Plain content, in place of a capture."""
    hdri: ImageSource | None = None
    """A panorama as content, in place of a capture."""

    def _check(self) -> None:
        if self.near and self.far and self.near >= self.far:
            raise ValueError(f"near ({self.near:g}) must be less than far ({self.far:g})")
        if 2 * self.padding > min(self.size):
            raise ValueError(
                f"padding leaves no room in the box; use {min(self.size) / 2:g} or less"
            )


class Grid(Table):
    """Evenly spaced points that reach the faces of a box."""

    center: Vec3 = (0, 0, 0)
    size: Annotated[Sequence[float], Vector(Number(0), or_one=True)]
    counts: Annotated[Sequence[int], Vector(Number(1, whole=True), or_one=True)]
    """Points along each axis."""


class LightProbeGroup(Entry):
    """Light probes. Those of all groups are joined into one mesh of tetrahedra."""

    rivals = (("positions", "grid"),)

    positions: Points | None = None
    grid: Loose[Grid | None] = None
    colors: Annotated[Any, Vector(ColorValue(), None)] | None = None
    """Uniform radiance for each probe, in place of a bake. In a grid, x runs fastest, then y."""

    def _check(self) -> None:
        if self.grid is not None:
            count = math.prod(self.grid.counts)
        elif self.positions is not None and len(self.positions):
            count = len(self.positions)
        else:
            raise ValueError("it has no probes; give it positions or a grid")
        limits.LIGHT_PROBES.check(count, "the group")
        if self.colors is not None and len(self.colors) != count:
            raise ValueError(
                f"there are {count} probes but {len(self.colors)} colors; give one each"
            )


class ProbeVolume(Entry):
    """An adaptive probe volume. With no keys, it fits the static geometry and picks its spacing."""

    center: Vec3 | None = None
    """Default: the middle of the static geometry."""
    size: BoxSize | None = None
    """Default: enough to hold the static geometry."""
    min_spacing: Positive | None = None
    """Between the probes that hug geometry. Default: the finest that `max_probes` allows."""
    max_probes: Annotated[int, Number(1000, limits.VOLUME_PROBES.maximum, whole=True)] = 120_000
    """The budget for automatic spacing; walls add to it. The default with lightmaps is 30,000."""
    normal_bias: Annotated[float, Number(0, 1)] = 0.05
    """How far a pixel's sample is off its surface, in spacings. Up to 0.05 is towards the eye."""
    view_bias: Annotated[float, Number(0, 1)] = 0.02
    """How far it moves towards the eye, in spacings."""
    sampling_noise: Annotated[float, Number(0, 1)] = 0
    """Jitter along the surface, in spacings. Levels meet with no seam, so it is seldom needed."""
    layer_masks: Annotated[Sequence[Layers], _MASKS] | None = None
    """Up to four lists of rendering layers. A surface uses only the probes of its own masks."""

    def _check(self) -> None:
        if self.layer_masks is not None and len(self.layer_masks) > 4:
            raise ValueError(f"there are {len(self.layer_masks)} layer_masks; use at most 4")
