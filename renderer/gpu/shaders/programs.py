"""Compiled shader variants, and compiling them again when their files change."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import moderngl

from renderer.gpu.shaders import structs
from renderer.gpu.shaders.preprocess import Preprocessor, ShaderSource
from renderer.gpu.shaders.uniform_varyings import with_uniform_varyings
from renderer.gpu.shaders.user_shader import UserShader, fitted, read_user_shader
from renderer.support.errors import InputError, ShaderError
from renderer.support.memo import digest

Defines = frozenset[str]
"""Each is `NAME` or `NAME value`."""

PORTABLE_SAMPLERS = 16
"""In one stage: all that OpenGL 4.1 promises, and all that macOS gives."""

_SAMPLER_TYPES = frozenset(  # OpenGL's numbers for them
    {
        *range(0x8B5D, 0x8B65),
        *range(0x8DC0, 0x8DC6),
        *range(0x8DC9, 0x8DD9),
        *range(0x900C, 0x9010),
        *range(0x9108, 0x910E),
    }
)
_SHADER_SUFFIXES = ".glsl", ".vert", ".frag"
_VERTEX_SAMPLERS = frozenset({"poseRows", "morphTargets"})
_TOO_MANY_SAMPLERS = re.compile(
    r"(too many|exceed|maximum|limit).*(sampler|texture)|sampler.*(exceed|limit)", re.I
)
_PIPELINE_UNIFORMS = frozenset({"morphLayout", "numbering", "farthestGlass"})
_FEWER_SAMPLERS = "put several of yours in one image's channels, or in an atlas"


class Variant(NamedTuple):
    """The key of a compiled program. The two stages are files in glsl/passes."""

    vertex: str
    fragment: str
    defines: Defines = frozenset()
    material: str | Path | None = None


@dataclass(eq=False)
class Program:
    gl: moderngl.Program
    uniforms: dict[str, Any]
    custom_units: dict[str, int] = field(default_factory=dict)
    """The samplers that a material's own shader declares."""
    defaults: dict[str, bytes] = field(default_factory=dict)
    """Its other uniforms, as they were declared."""
    empty_vertices: moderngl.VertexArray | None = None

    @property
    def fragment_samplers(self) -> set[str]:
        names = {name for name, each in self.uniforms.items() if each.gl_type in _SAMPLER_TYPES}
        return names - _VERTEX_SAMPLERS

    def set(self, **values: Any) -> None:
        """Set uniforms by name, skipping those that the compiler removed as unused."""
        for name, value in values.items():
            if name in self.uniforms:
                self.uniforms[name].value = value


@dataclass
class _CachedVariant:
    files: set[Path] = field(default_factory=set)
    program: Program | None = None
    error: InputError | None = None
    stale: bool = True
    text: tuple[str, ...] = ()


class ShaderLibrary:
    def __init__(
        self, gl: moderngl.Context, root: Path, warn: Callable[[str], None], is_software: bool
    ) -> None:
        if not (root / "passes/common/mesh.vert").is_file():
            raise InputError(
                f"{root}: this is not a copy of the GLSL; make one with `renderer copy-glsl`"
            )
        self._gl, self._warn, self._is_software = gl, warn, is_software
        self.max_samplers = int(gl.info["GL_MAX_TEXTURE_IMAGE_UNITS"])
        self._sources = Preprocessor(root.resolve())
        self._entries: dict[Variant, _CachedVariant] = {}
        self._digests: dict[str | Path, str] = {}
        self._user_shaders: dict[tuple[str | Path, str], UserShader] = {}
        self._units: dict[str, int] = {}
        self.generation = 0
        """Goes up with each reload, so that cached images can be redrawn."""
        self.keep_last_good = False
        """Whether a variant that fails to compile keeps its last program, as in the viewer."""
        self.before_compile: Callable[[], None] = lambda: None
        """It may raise, to put off the rest of a frame."""

    @property
    def files(self) -> set[Path]:
        compiled = {path for entry in self._entries.values() for path in entry.files}
        return compiled | self._sources.versions.paths

    @property
    def errors(self) -> list[str]:
        current = [entry for entry in self._entries.values() if not entry.stale]
        return list(dict.fromkeys(str(entry.error) for entry in current if entry.error))

    def forget_errors(self, unless_of: set[str | Path]) -> None:
        """Stop reporting the errors of other materials' shaders, until they are used again."""
        for variant, entry in self._entries.items():
            if entry.error and variant.material and variant.material not in unless_of:
                entry.stale = True

    def unit(self, sampler: str) -> int:
        """Return a sampler's own texture unit, of the 80 that OpenGL 4.1 has at least.

        No two share one, since a unit keeps its filter. Unit 0 is moderngl's, which rebinds it.
        """
        return self._units.setdefault(sampler, len(self._units) + 1)

    def reload(self, changed: Iterable[Path]) -> bool:
        """Mark the variants that use these files as stale. Return whether there are any."""
        paths = {path.resolve() for path in changed}
        affected = [entry for entry in self._entries.values() if entry.files & paths]
        is_used = bool(affected) or not paths.isdisjoint(self._sources.versions.paths)
        for entry in affected:
            entry.stale = True
        self._sources.forget(paths)
        self._digests.clear()
        self._user_shaders.clear()
        self.generation += is_used
        return is_used

    def reload_rewritten(self) -> None:
        """Reload the files that have changed on disk. A deleted one stays as it was read."""
        if changed := self._sources.versions.changed(counts_deleted=False):
            self.reload(changed)

    def material_path(self, shader: str | Path) -> Path:
        return shader if isinstance(shader, Path) else self._sources.root / "materials" / shader

    def user_shader(self, shader: str | Path, entry: str = "Shade") -> UserShader:
        """Return what the file of a material, or with an `entry` of Effect that of one, holds."""
        if (shader, entry) not in self._user_shaders:
            found = read_user_shader(self._sources, self.material_path(shader), entry)
            self._user_shaders[shader, entry] = found
            for message in found.warnings:
                self._warn(message)
        return self._user_shaders[shader, entry]

    def digest(self, shader: str | Path) -> str:
        """Return a digest of a material's shader with its includes, or for "" of all our own."""
        if shader not in self._digests:
            sources = self._sources
            try:
                if shader:
                    texts = sources.expand(self.material_path(shader), (), None, set()).lines
                else:
                    paths = sorted(sources.root.glob("**/*.*"))
                    own = (each for each in paths if each.suffix in _SHADER_SUFFIXES)
                    texts = ["\n".join(sources.lines(each)) for each in own]
                    texts += structs.GENERATED.values()
            except InputError as error:  # reported when it is compiled
                texts = [str(error)]
            self._digests[shader] = digest("\n".join(texts))
        return self._digests[shader]

    def get(self, variant: Variant) -> Program:
        entry = self._entries.get(variant) or self._entries.setdefault(variant, _CachedVariant())
        if entry.stale:
            self.before_compile()
            try:
                self._compile(variant, entry)
                entry.error = None
            except InputError as error:
                entry.error = error
            entry.stale = False
        if entry.program is None or (entry.error and not self.keep_last_good):
            raise ShaderError(str(entry.error))
        return entry.program

    def _compile(self, variant: Variant, entry: _CachedVariant) -> None:
        passes = self._sources.root / "passes"
        material = None if variant.material is None else self.material_path(variant.material)

        moves_vertices, is_users = (
            "CUSTOM_VERTEX" in variant.defines,
            isinstance(variant.material, Path),
        )

        def expanded(name: str, defines: Defines, included: Path | None) -> ShaderSource:
            source = self._sources.expand(passes / name, defines, included, entry.files)
            return (
                fitted(self._sources, source, moves_vertices) if included and is_users else source
            )

        in_vertex = material if moves_vertices else None
        vertex = expanded(variant.vertex, variant.defines | {"VERTEX_STAGE"}, in_vertex)
        fragment = expanded(variant.fragment, variant.defines, material)
        if (vertex.text, fragment.text) == entry.text:
            return
        try:
            program = self._link(vertex.text, fragment.text, variant.defines)
        except moderngl.Error as error:
            log = str(error)
            if material and _TOO_MANY_SAMPLERS.search(log):
                raise ShaderError(
                    f"{material}:1: with the renderer's own, it uses more textures than the "
                    f"{self.max_samplers} that this driver allows; {_FEWER_SAMPLERS}"
                ) from None
            failed = vertex if "vertex_shader" in log else fragment
            messages = failed.explain(log) + self._sources.missing_includes(failed)
            if failed is vertex and re.search(r"gl_FragCoord|dFd[xy]|fwidth", log):
                messages = [
                    f"{material}:1: Vertex calls what needs a pixel, such as a light, a probe or a "
                    "derivative; move that to Shade"
                ]
            fallback = f"{material or passes / variant.fragment}:1: {' '.join(log.split())}"
            raise ShaderError("\n".join(messages) or fallback) from None
        entry.program = self._connect(program, (vertex, fragment), material)
        entry.text = vertex.text, fragment.text
        if len(entry.program.fragment_samplers) > PORTABLE_SAMPLERS:
            own, total = len(entry.program.custom_units), len(entry.program.fragment_samplers)
            self._warn(
                f"{material}: its {own} textures and the renderer's {total - own} are more than "
                f"the {PORTABLE_SAMPLERS} that macOS allows; {_FEWER_SAMPLERS}"
            )

    def _link(self, vertex: str, fragment: str, defines: Defines) -> moderngl.Program:
        if self._is_software:
            # If this fails, the shader as written either links or has the error to report.
            with suppress(moderngl.Error):
                return self._gl.program(*with_uniform_varyings(vertex, fragment, defines))
        return self._gl.program(vertex, fragment)

    def _connect(
        self, gl: moderngl.Program, stages: Iterable[ShaderSource], material: Path | None
    ) -> Program:
        """Assign a new program's block bindings and texture units."""
        members = {name: gl[name] for name in gl}
        for binding, block in enumerate(structs.BLOCKS):
            if isinstance(member := members.get(block.name), moderngl.UniformBlock):
                member.binding = binding
        uniforms = {
            name: each for name, each in members.items() if isinstance(each, moderngl.Uniform)
        }
        program = Program(gl, uniforms)
        own = self._declared_by_material(*stages) if material else set()
        for name, uniform in uniforms.items():
            if uniform.gl_type not in _SAMPLER_TYPES:  # type: ignore[attr-defined]
                if material and name not in _PIPELINE_UNIFORMS:
                    program.defaults[name] = uniform.read()
            elif name in own:
                unit = self.unit(f"a user's texture {len(program.custom_units)}")
                uniform.value = program.custom_units[name] = unit
            else:
                uniform.value = self.unit(name)
        return program

    def _declared_by_material(self, *stages: ShaderSource) -> set[str]:
        return {
            word
            for stage in stages
            for line, (origin, _) in zip(stage.lines, stage.origins, strict=True)
            if "sampler" in line and self._sources.is_users(origin)
            for word in line.replace(",", " ").replace(";", " ").split()
        }
