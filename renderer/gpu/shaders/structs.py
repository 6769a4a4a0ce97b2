"""Every struct and constant that the shaders share with Python."""

from renderer.assets.material import ROUGHEST_MIRROR
from renderer.assets.material_parameters import DEFAULT_VALUES, TEXTURE_SLOTS
from renderer.gpu.shaders.layouts import TABLE_WIDTH, Attributes, Record, UniformBlock
from renderer.indirect import lightmap, selection, volume
from renderer.support import limits
from renderer.support.ggx import GGX_CELLS

BLOCK_ENTRIES = 96
"""How many lights or probes one texel of a tile's mask holds: four floats of 24 bits each."""
BLOCK_COLUMNS = 8
CASCADES = 4
SHADOW_TINT_STEP = 2
"""Texels of a shadow map along the side of one texel of the tint that glass gives it."""
SHADOW_BLOCK = 8
"""Texels of a shadow map along the side of one texel of its depth bounds."""
SILHOUETTE_BLOCK, SILHOUETTE_CELL = 8, 32
"""Texels of a shadow map along the side of one texel of each map of its silhouettes."""
LTC_SIDE = 32
"""How many roughnesses, and how many view angles, the table of area lights' highlights has."""
LTC_MAX_ANGLE = 1.55
"""The last of those angles, in radians from the normal."""

VIEW = UniformBlock(
    "View",
    clip_from_world="mat4",
    view_from_world="mat4",
    mirror_plane="vec4",  # that the view is reflected in, or 0
    window="vec4",  # left, right, bottom, top
    position="vec3",
    orthographic="float",
    forward="vec3",
    time="float",
    size="vec2",
    near="float",
    far="float",
    pixel_stride="float",  # see PrepassPixel
    one="float",  # 1, which the compiler cannot fold away; see vHomogeneousWS
)
LIGHTING = UniformBlock(
    "Lighting",
    ambient_probe="vec4[7]",
    sun_directions=f"vec4[{limits.DIRECTIONAL_LIGHTS.maximum}]",  # w: the first shadow view, or -1
    sun_colors=f"vec4[{limits.DIRECTIONAL_LIGHTS.maximum}]",  # w: shadow strength
    ambient_color="vec3",  # these two are for skies that are one colour
    environment_color="vec3",
    subtractive_shadow_color="vec3",
    fog_color="vec3",
    fog_density="float",
    fog_start="float",
    # 1, or 0 to leave a term out of the picture.
    sun_scale="float",
    diffuse_scale="float",
    specular_scale="float",
    emission_scale="float",
    transmission_scale="float",
)
SUN_CASCADES = UniformBlock(
    "Cascades",
    spheres=f"vec4[{CASCADES}]",  # centre, and one over the squared radius
    count="int",
    subtractive_view="int",  # the main light's first, without lightmapped casters
)
TILES = UniformBlock(
    "Tiles",
    counts="ivec2",  # of texels in a block's grid
    transparent_range="vec2",
    shift="int",  # log₂ of a tile's side
    shadowed_block="int",  # unshadowed lights start at block 0
    area_block="int",
    probe_block="int",
    block_count="int",
)
VOLUMES = UniformBlock(
    "Volumes",
    low=f"vec4[{limits.PROBE_VOLUMES.maximum}]",  # w: the finest spacing
    high=f"vec4[{limits.PROBE_VOLUMES.maximum}]",  # w: the coarsest, in finest spacings
    roots=f"ivec4[{limits.PROBE_VOLUMES.maximum}]",  # how many along each axis, and the first
    biases=f"vec4[{limits.PROBE_VOLUMES.maximum}]",  # spacings: normal, view, noise, minimum
    layer_masks=f"uvec4[{limits.PROBE_VOLUMES.maximum}]",
    first_region="int",  # its address in volumeData; splits come before it
)
MIRRORS = UniformBlock(
    "Mirrors",
    planes=f"vec4[{limits.MIRRORS}]",  # facing the eye
    crops=f"vec4[{limits.MIRRORS}]",  # each picture's lowest and highest screen UV
    weights="vec4",  # below 1 as one fades out of the budget
    size="vec2",  # of a whole picture, in pixels
)
TRACING = UniformBlock("Tracing", pixel_stride="float")  # that of the small view
MATERIAL_VALUES = {
    key: "vec3" if isinstance(default, tuple) else "float"
    for key, default in DEFAULT_VALUES.items()
    if isinstance(default, tuple | float)
}
MATERIAL = UniformBlock(
    "Material",
    **MATERIAL_VALUES,
    lightmap_intensity="float",
    mean_coverage="vec2",  # of a cut-out's texture, and the pixel's size in UV from which to use it
    u_rows=f"vec4[{len(TEXTURE_SLOTS)}]",
    v_rows=f"vec4[{len(TEXTURE_SLOTS)}]",
)

LOCAL_LIGHT = Record(
    "LocalLight",
    position="vec3",
    inverse_range_squared="float",
    color="vec3",
    shadow_view="float",
    cone_axis="vec3",  # a spot's attenuation is dot(towards the light, axis) + offset
    cone_offset="float",
)
AREA_LIGHT = Record(
    "AreaLight",
    position="vec3",
    inverse_range_squared="float",
    color="vec3",  # times intensity
    shadow_view="float",
    half_width="vec3",  # from the centre to an edge
    is_disc="float",
    half_height="vec3",  # it shines along the cross product of this and the width
    area="float",
)
LIGHT_FILTER = Record(  # the suns', and then one for each entry of the tiles' lists
    "LightFilter",
    unlit_layers="vec2",  # the low and the high 16 bits
    cookie="float",  # its layer in the array, or -1
    wraps="float",  # 1 if it repeats, 0 if it is clamped, and -1 for a panorama
    row_u="vec4",  # from the world to the cookie: its centred UV is (u, v) / w
    row_v="vec4",
    row_w="vec4",
)
LTC_FIT = Record("LtcFit", shape="vec4", magnitude="float")  # see ltc.glsl
GGX_CELL = Record("GgxCell", albedo="vec4", schlick="vec4")  # each at the cell's four corners
REFLECTION_PROBE = Record(
    "ReflectionProbe",
    center="vec3",
    importance="float",
    extent="vec3",
    blend_distance="float",
    tile="vec3",  # corner and side in the atlas
    intensity="float",
    capture_point="vec3",  # in the box's space
    box_projection="float",
    axis_x="vec3",
    number="float",  # in the scene's list
    axis_y="vec3",
    padding="float",
)
SHADOW_VIEW = Record(
    "ShadowView",
    row_x="vec4",  # from the world to texels of the atlas and depth
    row_y="vec4",
    row_z="vec4",
    row_w="vec4",
    bounds="vec4",  # where the filter's centre may go
    texel_size="float",  # metres, where w is 1, times the light's bias
    strength="float",
    source_radius="float",  # a lamp's in metres, or the tangent of a sun's
    depth_span="float",  # of the map's depth from 0 to 1: metres for a sun, else 1 / metres
)
BLENDED_PROBE = Record("BlendedProbe", harmonics="vec4[7]")
PROXY_VOLUME = Record(
    "ProxyVolume", grid_x="vec4", grid_y="vec4", grid_z="vec4", corner="vec3", resolution="vec3"
)
PROBE_SPHERE = Record(
    "ProbeSphere",
    position="vec3",
    radius="float",
    harmonics="vec4[7]",
    invalid="float",
    relocated="float",
)
RECORDS = (
    LOCAL_LIGHT,
    REFLECTION_PROBE,
    SHADOW_VIEW,
    BLENDED_PROBE,
    PROXY_VOLUME,
    PROBE_SPHERE,
    AREA_LIGHT,
    LTC_FIT,
    GGX_CELL,
    LIGHT_FILTER,
)
"""In the order of their rows. Lights are read most, and coming first saves them an offset."""
TABLES = UniformBlock("Tables", **{record.name: "int" for record in RECORDS})
"""The first row of each kind of record in `recordTables`."""

BLOCKS = (VIEW, LIGHTING, SUN_CASCADES, TILES, VOLUMES, TABLES, MIRRORS, TRACING, MATERIAL)
"""In the order of their bindings."""

INSTANCE = Attributes(
    instance_row_x="vec4",
    instance_row_y="vec4",
    instance_row_z="vec4",
    instance_color="vec4",
    instance_indices="ivec4",  # instance table row, first pose row, proxy volume, rendering layers
    instance_probes="ivec2",
    instance_chart="int",  # the address of its first in the lightmap
)

_CONSTANTS = {
    "TABLE_SHIFT": TABLE_WIDTH.bit_length() - 1,
    "BLOCK_ENTRIES": BLOCK_ENTRIES,
    "MAX_SUNS": limits.DIRECTIONAL_LIGHTS.maximum,
    "BLOCK_COLUMNS": BLOCK_COLUMNS,
    "SHADOW_TINT_STEP": SHADOW_TINT_STEP,
    "SHADOW_BLOCK": SHADOW_BLOCK,
    "SILHOUETTE_BLOCK": SILHOUETTE_BLOCK,
    "SILHOUETTE_CELL": SILHOUETTE_CELL,
    "GGX_CELLS": GGX_CELLS,
    "LTC_SIDE": LTC_SIDE,
    "LTC_MAX_ANGLE": LTC_MAX_ANGLE,
    "ROUGHEST_MIRROR": ROUGHEST_MIRROR,
    "FACE_TOLERANCE": selection.FACE_TOLERANCE,
    "OTHER_LAYER_WEIGHT": volume.OTHER_LAYER_WEIGHT,
    "LIGHTMAP_MAX_GRADIENT": lightmap.MAX_GRADIENT,
    "LIGHTMAP_MIN_RESPONSE": lightmap.MIN_RESPONSE,
}
_ZERO_UNLESS_DEFINED = ("SUN_COUNT", "REFLECTION_PROBES")

# LOAD_TEXEL is a texelFetch that clamps, for a texture whose filter is NEAREST. It takes
# llvmpipe half as long.
_TABLE_ACCESS = """\
ivec2 TableTexel(int i) { return ivec2(i & (1 << TABLE_SHIFT) - 1, i >> TABLE_SHIFT); }
#define LOAD_TEXEL(map, texel) \
textureLod(map, (vec2(texel) + 0.5) * (1.0 / vec2(textureSize(map, 0))), 0.0)
uniform sampler2D recordTables;
vec4 RecordTexel(int row, int i) {
    return LOAD_TEXEL(recordTables, TableTexel(i) + ivec2(0, row));
}"""

GENERATED = {
    "structs": "\n".join(
        [
            *(f"#define {name} ({value})" for name, value in _CONSTANTS.items()),
            *(f"#ifndef {name}\n#define {name} 0\n#endif" for name in _ZERO_UNLESS_DEFINED),
            _TABLE_ACCESS,
            *(block.glsl() for block in BLOCKS),
            RECORDS[0].glsl("0"),
            *(record.glsl(f"uTables.{record.name}") for record in RECORDS[1:]),
        ]
    ),
    "instance_attributes": INSTANCE.glsl(),
}
"""What `#include <name>` gives."""
