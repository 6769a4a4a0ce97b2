"""A shortcut for software rasterisers: a fragment shader gets its uniforms as flat varyings.

llvmpipe loads each float of a uniform again for every eight pixels, at a quarter of the cost of a
whole texel. A flat varying costs it a twentieth of that. On a GPU it is the other way round.
"""

import re

from renderer.gpu.shaders import structs
from renderer.gpu.shaders.layouts import camel

_TYPES = {
    f"{block.instance}.{camel(name)}": glsl
    for block in structs.BLOCKS
    for name, glsl in block.fields.items()
}
_READ = re.compile(r"(u(?<!\wu)[A-Z]\w*\.\w+)(\[\d+\])?")  # a leading \b is ten times slower
_LONGEST_ARRAY = 7  # four-vectors: one set of harmonics


def with_uniform_varyings(vertex: str, fragment: str, defines: frozenset[str]) -> tuple[str, str]:
    """Return the two stages, rewritten. They do not link if they need too many varyings."""
    declarations: dict[str, str] = {}
    copies: dict[str, str] = {}

    def rewrite(read: re.Match[str]) -> str:
        uniform, index = read[1], read[2] or ""
        kind, _, length = _TYPES.get(uniform, "").rstrip("]").partition("[")
        name, size, value = "flat_" + uniform.replace(".", "_"), "", uniform + index
        if index:
            name += index[1:-1]
        elif uniform.startswith("uVolumes.") and length and "VOLUME_COUNT 1" in defines:
            size, value = "[1]", f"{kind}[]({uniform}[0])"
        elif length:
            size = f"[{length}]"
        if not kind or int(size[1:-1] or 0) > _LONGEST_ARRAY:
            return read[0]
        declarations[name], copies[name] = f"{kind} {name}{size};", f"{name} = {value};"
        return name

    version, rewritten = _READ.sub(rewrite, fragment).split("\n", 1)
    if not declarations:
        return vertex, fragment
    inputs, outputs = (
        "".join(f"flat {way} {each}\n" for each in declarations.values()) for way in ("in", "out")
    )
    main = f"void main() {{ VertexMain(); {' '.join(copies.values())} }}\n"
    vertex = vertex.replace("void main()", "void VertexMain()") + outputs + main
    return vertex, f"{version}\n{inputs}{rewritten}"
