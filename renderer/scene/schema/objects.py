"""The keys of an object: its mesh or particles, its transform, and how it is drawn and lit."""

import weakref
from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field

from renderer.assets.model import Model
from renderer.assets.trimeshes import from_trimesh
from renderer.scene.schema.common import Animated, Keyframe, check_order
from renderer.scene.schema.materials import Material
from renderer.support import limits
from renderer.validation.annotations import (
    Amount,
    BoxSize,
    Color,
    Flag,
    ImageSource,
    Layers,
    Loose,
    Name,
    Numbers,
    Positive,
    Real,
    Scale,
    Vec3,
)
from renderer.validation.table import Table
from renderer.validation.values import (
    FRACTION,
    POSITIVE,
    Boolean,
    Choice,
    ColorValue,
    Either,
    FileName,
    Number,
    NumberArray,
    Text,
    Vector,
)

LightProbeUsage = Annotated[
    str,
    Choice(
        "off",
        "blend_probes",
        "proxy_volume",
        "adaptive_volume",
        use_proxy_volume="proxy_volume",
        adaptive_probe_volume="adaptive_volume",
        adaptive_probe_volumes="adaptive_volume",
    ),
]
_REFLECTION_PROBE_USAGE = Choice(
    "off",
    "simple",
    "blend_probes",
    "blend_probes_and_sky",
    blend_probes_and_skybox="blend_probes_and_sky",
)
_BOUNDS_MODE = Choice("automatic_local", "automatic_world", "custom")
_RESOLUTION = Either(Choice("automatic"), Vector(Choice(1, 2, 4, 8, 16, 32)))
_CLIPS = Either(Text(), Vector(Text(), None), Boolean())
_PLACES = NumberArray("a list of [x, y, z] or of 4×4 matrices", (-1, 3), (-1, 4, 4))


class MeshValue(FileName):
    """A mesh: its name or file, or from Python its data."""

    expected = "a primitive or a model file (from Python, also a trimesh or mesh_from_arrays)"

    def __init__(self) -> None:
        # Objects that are given the same trimesh share one model, and so one draw.
        self._converted = weakref.WeakValueDictionary[tuple[int, ...], Model]()

    def convert(self, value: Any) -> Any:
        if not any(base.__module__.startswith("trimesh") for base in type(value).__mro__):
            return value if isinstance(value, Model) else super().convert(value)
        key = id(value), hash(value), hash(getattr(value, "visual", None))
        return self._converted.setdefault(key, self._converted.get(key) or from_trimesh(value))


class ProxyVolume(Table):
    """A grid of blended light probes, so that the light can vary across a large object."""

    bounds_mode: Annotated[str, _BOUNDS_MODE] = "automatic_local"
    """The automatic modes bound the object and its descendants that use `proxy_volume`."""
    size: BoxSize = (1, 1, 1)
    """For `custom`, in the object's space."""
    origin: Vec3 = (0, 0, 0)
    """For `custom`: the centre of the box."""
    resolution: Annotated[str | Sequence[int], _RESOLUTION] = "automatic"
    """Probes along each axis."""
    density: Positive = 0.25
    """Probes a metre, for `automatic` resolution."""
    probe_position: Annotated[str, Choice("cell_corner", "cell_center")] = "cell_corner"
    """With `cell_corner` the outer probes lie on the faces of the box."""
    data_format: Annotated[str, Choice("float", "half", half_float="half")] = "float"
    """`half` takes half of the memory."""


class Particles(Table):
    """Billboards that live in the object's space. They are a pure function of time."""

    rate: Positive = 20
    """Particles a second."""
    lifetime: Annotated[Loose[Numbers], Vector(POSITIVE, 2, or_one=True)] = (2, 2)
    """Seconds, or the shortest and the longest."""
    shape: Annotated[str, Choice("point", "sphere", "box", "disc")] = "point"
    """Where they are born. A disc faces +Y."""
    shape_size: Annotated[Loose[Numbers], Vector(Number(0), or_one=True)] = (1, 1, 1)
    """Metres across the shape."""
    velocity: Vec3 = (0, 1, 0)
    """At birth, in metres a second."""
    spread: Amount = 0.2
    """The most that is added to a velocity in a random direction, in metres a second."""
    acceleration: Vec3 = (0, 0, 0)
    """Such as gravity: `[0, -9.8, 0]`."""
    drift: Amount = 0
    """How far each one wanders from its path."""
    size: Annotated[Loose[Numbers], Vector(Number(0), None, or_one=True)] = (0.1,)
    """Metres across: one value, or several spread evenly over life."""
    color: Annotated[Any, Vector(ColorValue(), None, or_one=True)] = ((1, 1, 1),)
    """One colour, or several spread evenly over life."""
    alpha: Annotated[Loose[Numbers], Vector(FRACTION, None, or_one=True)] = (0, 1, 1, 0)
    """One value, or several spread evenly over life."""
    tint: Color = (1, 1, 1)
    """Multiplies `color`."""
    texture: ImageSource | None = None
    """Default: a soft disc."""
    alpha_mode: Annotated[str, Choice("additive", "blend")] = "additive"
    lit: Flag = False
    """Whether the object's `light_probes` light them. Otherwise they glow."""
    prewarm: Flag = True
    """Whether the emitter is already running at time 0."""
    seed: Annotated[int, Number(0, 2**31, whole=True)] = 0
    """Another seed gives other particles."""

    def _check(self) -> None:
        limits.PARTICLES.check(self.rate * max(self.lifetime), "rate × lifetime")


class DrawSettings(Table):
    """The keys that an object has, and that each node of its model can override."""

    material: Name | None = None
    """Replaces the mesh's own materials."""
    extra_materials: Annotated[Loose[Sequence[str]], Vector(Text(), None, or_one=True)] | None = (
        None
    )
    """The mesh is drawn again with each of these, as for an outline. They cast no shadows, and
    are not baked."""
    visible: Flag = True
    """Off, it is left out of pictures, shadows and bakes."""
    static: Flag | None = None
    """Whether it takes part in bakes. Default: true unless it, or a parent, can move."""
    reflection_static: Flag | None = None
    """Whether baked reflection probes see it. Default: as `static`."""
    layer: Annotated[int, Number(0, 31, whole=True)] = 0
    """Matched against a reflection probe's `culling_mask`."""
    cast_shadows: Flag = True
    two_sided_shadows: Flag = True
    """Off, a face casts no live shadow from a light behind it, unless it is `double_sided`."""
    shadows_only: Flag = False
    """It is not drawn, but still casts shadows and takes part in bakes."""
    receive_shadows: Flag = True
    light_probes: LightProbeUsage | None = None
    """Its diffuse light. Default: a baked lightmap, or `adaptive_volume`, or `blend_probes`."""
    reflection_probes: Annotated[str, _REFLECTION_PROBE_USAGE] = "blend_probes_and_sky"
    """`blend_probes` never fades to the sky. `simple` is the first probe alone, `off` the sky."""
    anchor: Name | None = None
    """The object at whose position its blended probe is sampled."""
    proxy_volume: Loose[ProxyVolume | None] = None
    proxy_volume_override: Name | None = None
    """The object whose proxy volume it borrows."""
    rendering_layers: Layers = (0,)
    """Matched against a light's `rendering_layers`, and a probe volume's `layer_masks`."""
    lightmap: ImageSource | None = None
    """Diffuse light on the second UV set (the first, if there is one only), in place of probes."""
    lightmap_intensity: Amount = 1


class NodeOverride(DrawSettings):
    """Settings for a named node of a model and the nodes below it, in place of the object's."""


class ObjectKeyframe(Keyframe):
    """An object at one time. Each key is interpolated between the keyframes that have it."""

    position: Vec3 | None = None
    rotation: Vec3 | None = None
    scale: Scale | None = None


class PlacedMesh(Animated):
    mesh: Annotated[Any, MeshValue()] | None = None
    """A model file, or `cube`, `sphere`, `cylinder`, `capsule`, `plane` (+Y), `quad` (+Z) or
    `grid` (a plane of 128 x 128 cells, for a shader to move)."""
    position: Vec3 = (0, 0, 0)
    rotation: Vec3 = (0, 0, 0)
    """About Z, then X, then Y."""
    scale: Scale = (1, 1, 1)


class Object(DrawSettings, PlacedMesh):
    """A mesh, a particle emitter, or an empty for hierarchy, anchors and volumes."""

    rivals = (("mesh", "particles"),)

    instances: Annotated[Any, _PLACES] | None = None
    """Repeats the mesh, with its point and spot lights, at these places in the object's space."""
    clip: Annotated[str | Sequence[str] | bool, _CLIPS] = True
    """The clips to play: names, true for the first of each object in the model, or false."""
    clip_speed: Real = 1
    """Below 0, it plays backwards."""
    keyframes: Loose[tuple[ObjectKeyframe, ...]] = ()
    particles: Loose[Particles | None] = None
    nodes: Loose[dict[str, NodeOverride]] = Field(default_factory=dict)
    """Other settings for some of the model's nodes, by name."""
    variant: Name | None = None
    """One of a glTF model's material variants."""
    materials: Loose[dict[str, Material]] = Field(default_factory=dict)
    """Changes to the model's own materials, by name. Keys that are left out keep their values."""

    def _check(self) -> None:
        if self.keyframes:
            check_order(self.keyframes)
        if self.instances is not None:
            limits.INSTANCES.check(len(self.instances), "instances")
            if self.instances.ndim == 3 and abs(self.instances[:, 3] - [0, 0, 0, 1]).sum() > 1e-3:
                raise ValueError(
                    "each matrix of instances must end in the row [0, 0, 0, 1]; "
                    "are they transposed?"
                )
