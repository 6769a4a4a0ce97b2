"""How the inspector groups each table's keys. The first group holds the usual few, and is open."""

import fnmatch
from functools import cache

from renderer.scene import schema
from renderer.scene.schema.objects import Particles
from renderer.validation.table import Table

_ANIMATION = "keyframes interpolation loop"

# Each word is a key, or a pattern with *. Keys that are not listed go in "More".
_GROUPS: dict[type[Table], dict[str, str]] = {
    schema.Settings: {
        "": "preset exposure auto_exposure tonemap bloom transparent_background",
        "Colour grading": "temperature tint contrast saturation color_filter grading",
        "Bloom and vignette": "bloom_* vignette*",
        "Shadows": "soft_shadows blended_shadows panorama_sun sunsets shadow_* ssao*",
        "Baked light": "lightmaps lightmap_texels bake_quality realtime_gi mixed_lighting "
        "indirect_intensity albedo_boost subtractive_*",
        "Reflections": "screen_reflections mirrors auto_reflection_probes probe_* box_projection "
        "reflection_* realtime_faces",
        "Edges and textures": "msaa antialiasing supersample smooth_edges specular_* anisotropy",
        "Scenario and animation": f"scenario {_ANIMATION}",
    },
    schema.Environment: {
        "": "intensity hdri rotation background ground_shadow",
        "Sky": "sky atmosphere gradient color",
        "Fog": "fog",
        "Ambient light and reflections": "ambient_* reflection_*",
        "Animation": _ANIMATION,
    },
    schema.Material: {
        "": "name base_color base_color_texture metallic smoothness emission",
        "Shader": "shader uniforms textures samplers bounds_padding",
        "Textures": "metallic_roughness_texture smoothness_texture normal_* occlusion_* "
        "emission_texture tiling offset wrap filter",
        "Transparency": "alpha* double_sided preserve_specular",
        "Glass": "transmission* ior thickness* attenuation_*",
        "Clear coat": "clear_coat*",
        "Cloth": "sheen_*",
        "Reflection": "reflectance specular* environment_reflections anisotropy_* iridescence*",
        "Render state": "cull depth_*",
        "Animation": _ANIMATION,
    },
    schema.Object: {
        "": "name position rotation scale visible",
        "Mesh": "mesh material extra_materials variant instances nodes materials particles",
        "Shadows": "cast_shadows receive_shadows two_sided_shadows shadows_only",
        "Probes and baked light": "static light_probes reflection_* anchor proxy_volume* "
        "lightmap* layer rendering_layers",
        "Parent and animation": f"parent {_ANIMATION} clip*",
    },
    schema.Light: {
        "": "name enabled type color temperature intensity position direction rotation range "
        "inner_angle outer_angle size radius angular_diameter shadows",
        "Shadows": "shadow_*",
        "Cookie and layers": "cookie* rendering_layers",
        "Baked light": "mode static indirect_multiplier",
        "Parent and animation": f"parent {_ANIMATION}",
    },
    schema.Camera: {
        "": "name position target rotation fov",
        "Lens": "near far ortho_height intrinsics",
        "Pose": "up pose*",
        "Parent and animation": f"parent {_ANIMATION}",
    },
    schema.ReflectionProbe: {
        "": "name position size importance blend_distance box_projection intensity",
        "Box": "offset rotation padding",
        "Capture": "mode resolution near far culling_mask background color hdri",
    },
    schema.LightProbeGroup: {"": "name grid", "All its probes": "positions colors"},
    schema.Effect: {
        "": "name enabled shader injection_point uniforms textures samplers",
        "Animation": _ANIMATION,
    },
    Particles: {"": "rate lifetime size color tint velocity spread"},
}


@cache
def key_groups(table: type[Table]) -> dict[str, list[str]]:
    """Return every key of a table, by the title of its group."""
    left, groups = list(table.model_fields), {}
    for title, words in _GROUPS.get(table, {"": "*"}).items():
        matches = (key for word in words.split() for key in fnmatch.filter(left, word))
        groups[title] = list(dict.fromkeys(matches))
        left = [key for key in left if key not in groups[title]]
    return {**groups, "More": left} if left else groups
