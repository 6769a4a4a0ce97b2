"""The keys of `settings` and `environment`."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from renderer.scene.schema.common import Interpolation, Keyframe, animates, check_order
from renderer.support import limits
from renderer.validation.annotations import (
    Amount,
    Color,
    Flag,
    Fraction,
    ImageSource,
    Loose,
    Name,
    Pair,
    Positive,
    Real,
)
from renderer.validation.table import Table, copy_of, given_keys, is_given
from renderer.validation.values import POSITIVE, Choice, Either, Number, Weights

_MIXED_LIGHTING = Choice("indirect", "subtractive", baked_indirect="indirect")
_TONEMAP = Choice("neutral", "aces", "agx", "none", "urp_neutral", "urp_aces")
Percentage = Annotated[float, Number(-100, 100)]
Exposure = Annotated[float, Number(-40, 40)]
Scenario = Annotated[Any, Weights()]


class SettingsKeyframe(Keyframe):
    """Settings at one time. Each key is interpolated between the keyframes that have it."""

    scenario: Scenario | None = None
    exposure: Exposure | None = None
    bloom_intensity: Amount | None = None
    temperature: Percentage | None = None
    tint: Percentage | None = None
    contrast: Percentage | None = None
    color_filter: Color | None = None
    saturation: Percentage | None = None
    vignette: Fraction | None = None


class Settings(Table):
    """How the scene is drawn."""

    preset: Annotated[str, Choice("urp", "realistic")] = "urp"
    """Chooses the defaults of other keys. `realistic` may gain from release to release."""
    scenario: Scenario | None = None
    """A name in `scenarios`, or weights: `{ night = 0.25 }`. The scene as written has the rest."""
    realtime_gi: Flag | None = None
    """Animated lights, skies and colours bounce as they are at each time. On if `realistic`."""
    sunsets: Flag | None = None
    """The sun of a procedural sky reddens and goes out as it sets. Default: on if `realistic`."""
    panorama_sun: Flag | None = None
    """Makes a panorama's sun a light, which casts shadows. Default: on if `realistic`."""
    soft_shadows: Flag | None = None
    """Shadows blur with distance, by the size of their light. Default: on if `realistic`."""
    blended_shadows: Flag | None = None
    """Blended surfaces block light by their alpha, in bakes too. Default: on if `realistic`."""
    brdf: Annotated[str, Choice("urp", "physical")] | None = None
    """`physical` is glTF's model, and loses no energy. Default: `physical` if `realistic`."""
    auto_reflection_probes: Flag | None = None
    """Places a reflection probe in each room that has none. Default: on if `realistic`."""
    screen_reflections: Flag | None = None
    """Traces reflections in the picture first, and then in probes. Default: on if `realistic`."""
    mirrors: Annotated[int, Number(0, limits.MIRRORS, whole=True)] | None = None
    """How many flat mirrors a frame draws exactly, largest first. Default: 0; 3 if `realistic`."""
    reflection_occlusion: Flag | None = None
    """Matches the probes' reflections to each point's baked light. Default: on if `realistic`."""
    smooth_edges: Flag | None = None
    """Tone-maps each sample, so bright edges have no steps. Default: on if `realistic`."""
    specular_antialiasing: Flag | None = None
    """Widens highlights that are thinner than a pixel. Default: on if `realistic`."""
    light_falloff: Annotated[str, Choice("inverse_square", "built_in")] = "inverse_square"
    """`built_in` is that of Unity's built-in pipeline, which is relative to a light's range."""
    color_space: Annotated[str, Choice("linear", "gamma")] = "linear"
    """`gamma` lights surfaces with sRGB numbers, as Unity's projects of that name do."""
    probe_blending: Flag = True
    """Off, an object reflects its first-ranked probe alone."""
    box_projection: Flag = True
    """A probe needs its own switch too."""
    probe_selection: Annotated[str, Choice("per_object", "per_pixel")] = "per_object"
    """Two reflection probes for each object, or any number for each pixel, as if `realistic`."""
    reflection_dimming: Flag = True
    """Dims reflections where a probe volume is darker than they are: no sky shines in a cellar."""
    realtime_faces: Annotated[int, Number(0, 10_000, whole=True)] = 6
    """How many faces of realtime reflection probes a frame redraws; 0 is all of them."""
    light_culling: Flag = True
    """Off, every light is shaded at every pixel, for comparison."""
    msaa: Annotated[int, Choice(1, 2, 4, 8)] = 4
    """Samples a pixel; 1 is off."""
    antialiasing: Annotated[str, Choice("msaa", "sraa")] | None = None
    """`sraa` gives those samples the colours of pixels nearby. It is far faster with no GPU, but
    can lose what is thinner than a pixel. By default the faster one is chosen."""
    supersample: Annotated[int, Number(1, 8, whole=True)] = 1
    """Draws this many times larger and averages, which also smooths highlights and cut-outs."""
    anisotropy: Annotated[int, Choice(1, 2, 4, 8, 16)] | None = None
    """Texture filtering at a slant. Default: 8, or a cheaper filter on a software rasteriser."""
    ssao: Flag = False
    """Screen-space ambient occlusion, on indirect light only."""
    ssao_radius: Positive = 0.5
    """How far it looks for what occludes, in metres."""
    ssao_intensity: Amount = 1
    bloom: Flag = False
    """A glow around bright things."""
    bloom_intensity: Amount = 0.15
    bloom_threshold: Amount = 1
    """The exposed brightness above which light spreads."""
    exposure: Exposure = 0
    """Stops: 1 more is twice as bright."""
    auto_exposure: Flag = False
    """Meters each picture, as a camera does. `exposure` is added to the result."""
    tonemap: Annotated[str, _TONEMAP] = "neutral"
    """`neutral` is Khronos PBR Neutral. `urp_neutral` and `urp_aces` are Unity's two."""
    temperature: Percentage = 0
    """White balance. Above 0 is warmer."""
    tint: Percentage = 0
    """White balance. Above 0 is more magenta, and below it greener."""
    contrast: Percentage = 0
    color_filter: Color = (1, 1, 1)
    """Multiplies the picture."""
    saturation: Percentage = 0
    """-100 is grey."""
    grading: Annotated[str, Choice("hdr", "ldr")] = "hdr"
    """Whether the five keys above act before tone mapping or after it."""
    vignette: Fraction = 0
    """Darkens the corners."""
    vignette_smoothness: Annotated[float, Number(0.01, 1)] = 0.2
    """More of it reaches farther in."""
    vignette_color: Color = (0, 0, 0)
    vignette_center: Pair = (0.5, 0.5)
    """As shares of the picture, from its bottom left."""
    vignette_rounded: Flag = False
    """A circle, where the default has the picture's proportions."""
    transparent_background: Flag = False
    """Leaves the environment out of the picture, and gives PNG and EXR files alpha."""
    framing: Annotated[str, Choice("everything", "subject")] = "everything"
    """What a scene with no camera shows. `subject` leaves out lines, and small parts far away."""
    shadow_distance: Annotated[float | str, Either(POSITIVE, Choice("scene"))] | None = None
    """How far from the camera the sun's shadows reach. Default: 100 m, and more from afar; or if
    `realistic`, over the whole `scene`."""
    shadow_atlas_size: Annotated[int, Choice(512, 1024, 2048, 4096, 8192, 16384)] = 8192
    """The most that the atlas of all shadow maps grows to."""
    mixed_lighting: Annotated[str, _MIXED_LIGHTING] = "indirect"
    """`subtractive`: lightmaps hold the sun too, and moving objects' shadows darken them."""
    subtractive_shadow_color: Color = (0.15, 0.19, 0.35)
    """The darkest that such a shadow gets."""
    bake_quality: Annotated[float, Number(0.01, 64)] = 1
    """Scales the number of rays in a bake."""
    indirect_intensity: Annotated[float, Number(0, 100)] = 1
    """Scales all baked light that has bounced."""
    albedo_boost: Annotated[float, Number(1, 10)] = 1
    """Surfaces bounce light as if their colour were raised to the power of 1 over this."""
    lightmaps: Flag | None = None
    """Bakes light onto static surfaces, which need no UVs. Default: on if `realistic`."""
    lightmap_texels: Annotated[int, Number(1000, 4_000_000, whole=True)] = 600_000
    """About the most texels that the lightmap gets. Each takes about 35 bytes on the GPU."""
    keyframes: Loose[tuple[SettingsKeyframe, ...]] = ()
    interpolation: Interpolation = "linear"
    """How values pass from one keyframe to the next."""
    loop: Flag = True
    """Whether the keyframes repeat after the last one."""

    def _check(self) -> None:
        check_order(self.keyframes)


_SWITCHES = (
    "realtime_gi",
    "sunsets",
    "panorama_sun",
    "soft_shadows",
    "blended_shadows",
    "lightmaps",
    "auto_reflection_probes",
    "screen_reflections",
    "reflection_occlusion",
    "smooth_edges",
    "specular_antialiasing",
)
_PRESETS: dict[str, dict[str, Any]] = {
    "urp": {**dict.fromkeys(_SWITCHES, False), "brdf": "urp", "mirrors": 0},
    "realistic": {
        **dict.fromkeys(_SWITCHES, True),
        "brdf": "physical",
        "mirrors": 3,
        "shadow_distance": "scene",
        "probe_selection": "per_pixel",
    },
}


def with_keys(settings: Settings, **keys: Any) -> Settings:
    """Return a copy in which some keys are changed."""
    return Settings(**copy_of({**given_keys(settings), **keys}))


def with_preset(settings: Settings) -> Settings:
    """Return a copy in which the keys that are not given have their preset's values."""
    keys = {**_PRESETS[settings.preset], **given_keys(settings)}
    if keys["auto_reflection_probes"]:  # one mesh often spans all the rooms
        keys.setdefault("probe_selection", "per_pixel")
    return Settings(**copy_of(keys))


class Gradient(Table):
    """Three colours by height."""

    sky: Color = (0.45, 0.55, 0.7)
    horizon: Color = (0.5, 0.5, 0.5)
    ground: Color = (0.15, 0.14, 0.13)
    softboxes: Amount = 0
    """The radiance of a studio's three panels, which give shiny things something to reflect."""


class ProceduralSky(Table):
    """A clear sky that follows the brightest directional light. `sky = true` takes the defaults."""

    haze: Fraction = 0.2
    """More of it makes the sky paler."""
    ground: Color = (0.25, 0.23, 0.2)
    """The albedo of the land below the horizon."""


class Atmosphere(Table):
    """A sky like Unity's procedural one. `atmosphere = true` gives its default."""

    thickness: Annotated[float, Number(0, 5)] = 1
    """More of it makes the sky brighter, and then redder."""
    tint: Color = (0.214, 0.214, 0.214)
    """Shifts the wavelengths that scatter. The default, a mid grey, shifts none."""
    ground: Color = (0.112, 0.1, 0.095)
    sun_size: Fraction = 0.04
    """About the radius of the sun's glow, in radians. 0 leaves it out."""
    sun: Name | None = None
    """The directional light that it follows. Default: the brightest."""


class Fog(Table):
    """Distance fog. Additive surfaces fade to black in it."""

    mode: Annotated[str, Choice("exponential", "exponential_squared", "linear")] = "exponential"
    color: Color = (0.5, 0.5, 0.5)
    density: Amount = 0.02
    """Per metre, for the exponential modes."""
    distance: Annotated[str, Choice("radial", "depth")] = "radial"
    """Measured from the camera, or along its axis as in Unity."""
    start: Amount = 0
    """The distance at which it begins."""
    end: Positive = 100
    """The distance at which `linear` fog is complete."""

    def _check(self) -> None:
        if self.mode == "linear" and self.start >= self.end:
            raise ValueError(f"start ({self.start:g}) must be less than end ({self.end:g})")


def _table_or_switch(value: Any) -> Any:
    return ({} if value else None) if isinstance(value, bool) else value


_SKY_OR_SWITCH = BeforeValidator(_table_or_switch, json_schema_input_type=ProceduralSky | bool)
_AIR_OR_SWITCH = BeforeValidator(_table_or_switch, json_schema_input_type=Atmosphere | bool)


class EnvironmentKeyframe(Keyframe):
    """The environment at one time. Each key is interpolated between the keyframes that have it."""

    color: Color | None = None
    intensity: Amount | None = None
    rotation: Real | None = None
    background: Color | None = None
    ambient_color: Color | None = None
    ambient_intensity: Amount | None = None
    reflection_intensity: Amount | None = None


class Environment(Table):
    """The sky, the ambient light and the fallback reflection. The default is a soft gradient."""

    rivals = (
        ("color", "gradient", "hdri", "sky", "atmosphere"),
        ("ambient_color", "ambient_gradient"),
    )

    color: Color | None = None
    """The same radiance from every side."""
    gradient: Loose[Gradient | None] = None
    hdri: ImageSource | None = None
    """A panorama, usually .hdr or .exr."""
    sky: Annotated[Loose[ProceduralSky | None], _SKY_OR_SWITCH] = None
    atmosphere: Annotated[Loose[Atmosphere | None], _AIR_OR_SWITCH] = None
    intensity: Amount = 1
    rotation: Real = 0
    """Turns the panorama about +Y."""
    background: Color | None = None
    """Shown behind the scene in place of the environment, which still lights it."""
    ground_shadow: Fraction = 0
    """How dark a shadow the scene casts on the background, as if it stood on an unseen floor."""
    ambient_color: Color | None = None
    """Gives the diffuse light in place of the sky, in bakes too."""
    ambient_gradient: Loose[Gradient | None] = None
    ambient_intensity: Amount = 1
    """Scales the diffuse light alone."""
    reflection_hdri: ImageSource | None = None
    """A panorama that is reflected in place of the sky, where there is no reflection probe."""
    reflection_intensity: Amount = 1
    """Scales that reflection alone."""
    fog: Loose[Fog | None] = None
    keyframes: Loose[tuple[EnvironmentKeyframe, ...]] = ()
    interpolation: Interpolation = "linear"
    """How values pass from one keyframe to the next."""
    loop: Flag = True
    """Whether the keyframes repeat after the last one."""

    def _check(self) -> None:
        check_order(self.keyframes)
        for key in ("color", "ambient_color"):
            rivals = [other for other in self.rivals_of(key) if is_given(self, other)]
            if rivals and animates(self, key):
                raise ValueError(f"{rivals[0]} and keyframes of {key} cannot go together; keep one")
