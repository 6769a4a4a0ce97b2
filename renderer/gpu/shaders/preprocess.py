"""Expanding #include, while remembering the file and line that each line came from.

Drivers cannot be trusted with `#line`: Mesa forgets the source number for most errors.
"""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from renderer.gpu.shaders.functions import find_functions
from renderer.gpu.shaders.hlsl import glsl_spellings
from renderer.gpu.shaders.structs import GENERATED
from renderer.support import limits
from renderer.support.errors import ShaderError, suggest
from renderer.support.file_versions import FileVersions
from renderer.support.files import locate, read_text

_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)
_CONTINUED = re.compile(r"^(?:.*\\\n)+.*", re.MULTILINE)
_DIRECTIVE = re.compile(r"\s*#\s*(\w+)\s*(.*?)\s*$")
_INCLUDED = re.compile(r'"([^"]+)"|<([^>]+)>')
# Mesa: 0:12(3): error: ...   NVIDIA: 0(12) : error C0000: ...   AMD and Apple: ERROR: 0:12: ...
_DRIVER_MESSAGE = re.compile(r"^(?:ERROR: )?\d+[:(](\d+)(?:\(\d+\)|\))?\s*:\s*(.*)$", re.MULTILINE)
_END_OF_MATERIAL = "void TheFileEndsHere() {}"
_ENTRY_POINTS = {"material": "Shade", "effect": "Effect"}
"""For each `#include <name>` that gives the user's file, the function that it must have."""
_SIGNATURES = {"Shade": "vec4 Shade(Surface s)", "Effect": "vec4 Effect(vec2 uv)"}
_MISPLACED = {"Shade": "a material's `shader`", "Effect": "listed under [[effects]]"}
_MAX_ERRORS = 5


@dataclass
class ShaderSource:
    lines: list[str] = field(default_factory=list)
    origins: list[tuple[Path | str, int]] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "\n".join(self.lines) + "\n"

    def add(self, line: str, origin: Path | str = "<generated>", number: int = 1) -> None:
        self.lines.append(line)
        self.origins.append((origin, number))

    def explain(self, log: str) -> list[str]:
        """Return a driver's errors as `file:line: message`, each followed by that line."""
        messages, files = [], []
        for number, message in _DRIVER_MESSAGE.findall(log):
            if not message.lower().startswith("warning"):
                index = min(max(int(number), 1), len(self.lines)) - 1
                origin, line = self.origins[index]
                files.append(origin)
                text = message.removeprefix("error: ")
                source = self.lines[index].strip()
                if source == _END_OF_MATERIAL:
                    messages.append(f"{origin}:{line}: the file ends too soon; is a }} missing?")
                else:
                    messages.append(f"{origin}:{line}: {text}\n    {source}")
        hints = filter(None, map(self._hlsl_hint, dict.fromkeys(files)))
        return [*list(dict.fromkeys(messages))[:_MAX_ERRORS], *hints]

    def _hlsl_hint(self, file: Path | str) -> str:
        """Return all of a file's HLSL at once, since a compiler stops at the first of it."""
        own = (
            line for line, (each, _) in zip(self.lines, self.origins, strict=True) if each == file
        )
        spellings = glsl_spellings("\n".join(own), self.text)
        rows = "".join(f"\n    {word} -> {glsl}" for word, glsl in spellings.items())
        return rows and f"{file}: this is GLSL, so replace these words of HLSL:{rows}"


def check_entry(path: Path, text: str, function: str) -> None:
    """Refuse a user's file whose Shade or Effect is missing, or plainly of the wrong kind."""
    remedy = f"define `{_SIGNATURES[function]}`"
    if not re.search(rf"\b{function}\s*\(", text):
        others = [use for name, use in _MISPLACED.items() if re.search(rf"\b{name}\s*\(", text)]
        hint = f", or use it as it is meant: {others[0]}" if others else ""
        raise ShaderError(f"{path}:1: it has no {function} function; {remedy}{hint}")
    headers = re.findall(rf"\b(\w++)\s++{function}\s*\(([^()]*)\)\s*\{{", text)
    misfits = [k in ("void", "float", "vec2", "vec3") or "," in p or not p for k, p in headers]
    if misfits and all(misfits):
        raise ShaderError(f"{path}:1: its {function} has another signature; {remedy}")


class Preprocessor:
    """Reads and caches shader files. An #include looks beside its file, and then in lib/."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self._ours = tuple(f"{root / each}{os.sep}" for each in ("core", "lib", "passes"))
        self._lines: dict[Path, list[str]] = {}
        self._found: dict[tuple[Path, str], list[Path]] = {}
        self._expanded: dict[tuple[Path, Path | None], tuple[ShaderSource, set[Path]]] = {}
        self.versions = FileVersions()
        """Of the files that have been read."""

    def forget(self, changed: set[Path]) -> None:
        self.versions.forget(changed)
        self._expanded.clear()
        self._lines.clear()
        self._found.clear()

    def is_users(self, origin: Path | str) -> bool:
        """Return whether a line's origin is a material or an effect, or a file beside one."""
        return isinstance(origin, Path) and not str(origin).startswith(self._ours)

    def search(self, includer: Path, name: str) -> list[Path]:
        """Return where an #include looks. The last is the file, or else none of them exists."""
        if (includer, name) not in self._found:
            paths = [locate(each, name).resolve() for each in (includer.parent, self.root / "lib")]
            self._found[includer, name] = paths[:1] if paths[0].is_file() else paths
        return self._found[includer, name]

    def lines(self, path: Path) -> list[str]:
        """Return a file's lines, without comments and with continued lines joined.

        Some drivers refuse comments that are not ASCII, and GLSL has continuations only from 4.20.
        """
        if path not in self._lines:
            self.versions.note([path])
            text = _COMMENT.sub(
                lambda comment: " " + "\n" * comment[0].count("\n"), read_text(path)
            )
            text = _CONTINUED.sub(
                lambda lines: lines[0].replace("\\\n", "") + "\n" * lines[0].count("\n"),
                text.replace("\r\n", "\n"),
            )
            self._lines[path] = text.split("\n")
        return self._lines[path]

    def missing_includes(self, source: ShaderSource) -> list[str]:
        """Return a hint for each file of the library that the user calls into, but left out."""
        pairs = zip(source.lines, source.origins, strict=True)
        own = "\n".join(line for line, (origin, _) in pairs if self.is_users(origin))
        called = set(re.findall(r"(\w+)\s*\(", own))
        called -= {each.name for each in find_functions(source.text)}
        hints = []
        for path in sorted((self.root / "lib").glob("*.glsl")):
            defined = {each.name for each in find_functions("\n".join(self.lines(path)))}
            if names := sorted(called & defined):
                hints.append(f'for {", ".join(names)}, add #include "{path.name}"')
        return hints

    def expand(
        self, entry: Path, defines: Iterable[str], material: Path | None, files: set[Path]
    ) -> ShaderSource:
        """Return a whole shader.

        Each file that is looked for is added to `files`, even on error.
        """
        source = ShaderSource()
        source.add("#version 410 core")
        for define in sorted(defines):
            source.add(f"#define {define}")
        body = self._body(entry, material, files)
        return ShaderSource(source.lines + body.lines, source.origins + body.origins)

    def _body(self, entry: Path, material: Path | None, files: set[Path]) -> ShaderSource:
        """Return a file with all that it includes, which is the same for every variant."""
        if (entry, material) in self._expanded:
            body, seen = self._expanded[entry, material]
            files |= seen
            return body
        seen = set()
        expander = _IncludeExpander(self, material, seen)
        try:
            expander.include(entry)
        finally:
            files |= seen
        self._expanded[entry, material] = expander.source, seen
        return expander.source


class _IncludeExpander:
    def __init__(self, files: Preprocessor, material: Path | None, seen: set[Path]) -> None:
        self.source = ShaderSource()
        self._files, self._material, self._seen = files, material, seen
        self._open: list[Path] = []
        self._guards: dict[Path, int] = {}
        self._certain: set[Path] = set()
        self._branches: list[set[Path]] = []
        """For each open #if, the files that were certainly included before it."""

    def include(self, path: Path) -> None:
        """Add a file's lines, unless they are already there. So cycles are harmless."""
        if path in self._certain or path in self._open:
            return
        limits.NESTING.check(len(self._open), path, "include fewer files from one another")
        self._seen.add(path)
        # Under an #if, only the driver knows whether the file took effect.
        guard = f"INCLUDED_{self._guards.setdefault(path, len(self._guards))}"
        outer = len(self._branches)
        self.source.add(f"#ifndef {guard}")
        self.source.add(f"#define {guard}")
        self._open.append(path)
        for number, line in enumerate(self._files.lines(path), 1):
            if "#" in line:
                self._line(path, number, line)
            elif line.strip():
                self.source.add(line, path, number)
        self._open.pop()
        if len(self._branches) != outer:
            raise ShaderError(
                f"{path}:1: its #if and #endif lines do not pair up; add the missing one"
            )
        self.source.add("#endif")
        self._certain.add(path)

    def _line(self, path: Path, number: int, line: str) -> None:
        directive = _DIRECTIVE.match(line)
        keyword = directive[1] if directive else ""
        if directive and keyword == "include":
            self._directive(path, number, directive[2])
            return
        if keyword == "version":
            raise ShaderError(
                f"{path}:{number}: remove the #version line; the renderer adds its own"
            )
        if keyword in ("if", "ifdef", "ifndef"):
            self._branches.append(set(self._certain))
        if keyword in ("else", "elif", "endif") and self._branches:
            self._certain = set(self._branches.pop() if keyword == "endif" else self._branches[-1])
        self.source.add(line, path, number)

    def _directive(self, path: Path, number: int, argument: str) -> None:
        included = _INCLUDED.fullmatch(argument)
        if not included:
            raise ShaderError(f'{path}:{number}: expected #include "file.glsl"')
        if included[2] in GENERATED:
            for line_number, line in enumerate(GENERATED[included[2]].split("\n"), 1):
                self.source.add(line, f"<{included[2]}>", line_number)
        elif included[2] in _ENTRY_POINTS:
            if self._material is not None:  # otherwise the line is under an #if that is off
                self._include_material(self._material, _ENTRY_POINTS[included[2]])
        else:
            self.include(self._find(path, number, included[1] or included[2]))

    def _include_material(self, path: Path, function: str) -> None:
        start = len(self.source.lines)
        self.include(path)
        check_entry(path, "\n".join(self.source.lines[start:]), function)
        last = len(self._files.lines(path))
        # A brace that was left open is then reported here, and not in the pass that follows.
        self.source.add(_END_OF_MATERIAL, path, last)

    def _find(self, includer: Path, number: int, name: str) -> Path:
        paths = self._files.search(includer, name)
        self._seen.update(paths)
        if paths[-1].is_file():
            return paths[-1]
        if name.endswith((".hlsl", ".cginc")):
            raise ShaderError(
                f"{includer}:{number}: Unity's {Path(name).name} is not here; URP's lighting is in "
                '"lighting.glsl", its scene textures are in "scene_textures.glsl", and its space '
                "transforms need no include"
            )
        folders = includer.parent, self._files.root / "lib"
        known = [each.name for folder in folders for each in folder.glob("*.glsl")]
        raise ShaderError(f'{includer}:{number}: cannot find "{name}"; {suggest(name, known)}')
