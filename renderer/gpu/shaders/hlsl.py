"""The GLSL spellings of HLSL's words, for the errors of shaders that came from Unity."""

import re

_PREFIXES = {"float": "", "half": "", "fixed": "", "real": "", "int": "i", "uint": "u", "bool": "b"}
_REALS = [name for name, prefix in _PREFIXES.items() if not prefix]
_SIZES = 2, 3, 4
_TYPES = {
    **{f"{name}{n}": f"{prefix}vec{n}" for name, prefix in _PREFIXES.items() for n in _SIZES},
    **{
        f"{name}{rows}x{columns}": f"mat{rows}" if rows == columns else f"mat{columns}x{rows}"
        for name in _REALS
        for rows in _SIZES
        for columns in _SIZES
    },
    **dict.fromkeys(("half", "fixed", "real"), "float"),
    "static": "nothing; leave it out",
    "Texture2D": "uniform sampler2D",
    "SamplerState": "nothing; a sampler2D has its own",
}
_FUNCTIONS = {
    "lerp": "mix",
    "frac": "fract",
    "rsqrt": "inversesqrt",
    "ddx": "dFdx",
    "ddy": "dFdy",
    "mad": "fma",
    "asfloat": "uintBitsToFloat",
    "asuint": "floatBitsToUint",
    "asint": "floatBitsToInt",
    "mul": "a * b",
    "rcp": "1.0 / x",
    "atan2": "atan(y, x)",
    "fmod": "x - y * trunc(x / y)",
    "log10": "log(x) / log(10.0)",
    "sincos": "sin and cos",
    "clip": 'the alpha that Shade returns, with alpha_mode = "mask"',
    "tex2D": "texture(map, uv)",
    "tex2Dlod": "textureLod(map, uv, level)",
    "tex2Dgrad": "textureGrad(map, uv, dx, dy)",
    "tex2Dbias": "texture(map, uv, bias)",
    "SAMPLE_TEXTURE2D": "texture(map, uv)",
    "SAMPLE_TEXTURE2D_X": "texture(map, uv)",
    "SAMPLE_TEXTURE2D_LOD": "textureLod(map, uv, level)",
    "TEXTURE2D": "uniform sampler2D map",
    "SAMPLER": "nothing; a sampler2D has its own",
    "CBUFFER_START": "`uniform` before each member",
    "UnpackNormal": "texel.xyz * 2.0 - 1.0",
}
_VALUES = {
    "PI": "kPi",
    **dict.fromkeys(("_BlitTexture", "_CameraOpaqueTexture"), "SampleSceneColor(uv)"),
    "_CameraDepthTexture": "SampleSceneDepth(uv)",
    "_CameraNormalsTexture": "SampleSceneNormals(uv)",
    "UNITY_MATRIX_I_VP": "nothing; ComputeWorldSpacePosition takes only the UV and the depth",
}
# A word of each kind, and what must follow it. So a variable may be called `frac`.
_KINDS = (_TYPES, r"\s+\w|\s*\("), (_FUNCTIONS, r"\s*\("), (_VALUES, "")


def glsl_spellings(text: str, whole: str) -> dict[str, str]:
    """Return the HLSL words in `text`, in order, less those that the `whole` shader defines."""
    found = {}
    for match in re.finditer(r"(?<![.\w])\w+", text):
        for words, following in _KINDS:
            if match[0] in words and re.compile(following).match(text, match.end()):
                found[match[0]] = words[match[0]]
    return {word: glsl for word, glsl in found.items() if not _is_defined(word, whole)}


def _is_defined(word: str, text: str) -> bool:
    macro, constant = rf"#\s*define\s+{word}\b", rf"\w\s+{word}\s*=[^=]"
    function = rf"\w\s+{word}\s*\([^()]*\)\s*\{{"
    return bool(re.search(f"{macro}|{constant}|{function}", text))
