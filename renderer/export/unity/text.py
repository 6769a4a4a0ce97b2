"""Unity's YAML as text: writing new objects, and changing single fields of a file in place."""

import re
from typing import Any

from renderer.scene_files.unity.prefabs import UnityObject
from renderer.scene_files.unity.serialization import Fields
from renderer.support.errors import InputError
from renderer.support.files import as_utf8

HEADER = "%YAML 1.1\n%TAG !u! tag:unity3d.com,2011:\n"
CLASSES = {
    **{"GameObject": 1, "Transform": 4, "Light": 108, "MonoBehaviour": 114},
    **{"ReflectionProbe": 215, "LightProbeGroup": 220, "LightProbeProxyVolume": 259},
}

_START = re.compile(r"^(?=--- !u!)", re.MULTILINE)
_ID = re.compile(r"--- !u!\d+ &(-?\d+)")
_PLAIN = re.compile(r"[A-Za-z0-9_][\w().-]*( [\w().-]+)*", re.ASCII)
_ESCAPED = re.compile(r'[^ -~]|["\\]')
_INLINE_KEYS = {*"xyzwrgba", "fileID", "guid", "type"}
_SAME = 1e-6  # relative: the precision to which a value is imported


def scalar(value: Any) -> str:
    """Return a number, or text that stays text whatever its characters."""
    if isinstance(value, str):
        is_plain = not value or _PLAIN.fullmatch(value)
        return value if is_plain else f'"{_ESCAPED.sub(_escape, as_utf8(value))}"'
    if isinstance(value, float):
        return f"{round(value, 9) + 0.0:.7g}"
    return str(int(value))


def _escape(found: re.Match[str]) -> str:
    code = ord(found[0])
    return f"\\u{code:04X}" if code < 0x10000 else f"\\U{code:08X}"


def lines(key: str, value: Any, indent: str) -> str:
    """Return one field as Unity lays it out."""
    if isinstance(value, dict) and not value.keys() <= _INLINE_KEYS:
        return f"{indent}{key}:\n" + "".join(lines(*each, f"{indent}  ") for each in value.items())
    if isinstance(value, list) and value:
        return f"{indent}{key}:\n" + "".join(_item(each, indent) for each in value)
    return f"{indent}{key}: {_inline(value)}\n"


def _item(value: Any, indent: str) -> str:
    if isinstance(value, dict) and not value.keys() <= _INLINE_KEYS:
        fields = "".join(lines(*each, f"{indent}  ") for each in value.items())
        return f"{indent}- {fields.lstrip()}"
    return f"{indent}- {_inline(value)}\n"


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_inline(each)}" for key, each in value.items()) + "}"
    return "[]" if value == [] else value.text if isinstance(value, _AsWritten) else scalar(value)


def block(kind: str, file_id: int, fields: dict[str, Any], is_stripped: bool = False) -> str:
    header = f"--- !u!{CLASSES[kind]} &{file_id}{' stripped' * is_stripped}\n"
    return header + lines(kind, fields, "")


class _AsWritten:
    """A part of a value that has not changed, and so keeps its digits."""

    def __init__(self, text: str) -> None:
        self.text = text


def _is_same(old: Any, new: Any) -> bool:
    if isinstance(new, dict):
        return isinstance(old, dict) and all(
            _is_same(old.get(key), each) for key, each in new.items()
        )
    if isinstance(new, list):
        return isinstance(old, list) and len(old) == len(new) and all(map(_is_same, old, new))
    try:
        return (
            old == new
            if isinstance(new, str)
            else abs(float(old) - new) <= _SAME * max(abs(new), 1e-1)
        )
    except (TypeError, ValueError):
        return False


def _with_old_digits(old: Any, new: Any) -> Any:
    if isinstance(new, dict) and isinstance(old, dict):
        return {key: _with_old_digits(old.get(key), each) for key, each in new.items()}
    if isinstance(new, list) and isinstance(old, list):
        return [*map(_with_old_digits, old, new), *new[len(old) :]]
    return _AsWritten(old) if not isinstance(new, str | dict | list) and _is_same(old, new) else new


def _leaves(path: str, old: Any, new: Any) -> list[tuple[str, Any]]:
    """Return the property paths and values of the overrides that change `old` into `new`."""
    if isinstance(new, dict):
        table = old if isinstance(old, dict) else {}
        return [
            leaf
            for key, each in new.items()
            for leaf in _leaves(f"{path}.{key}", table.get(key), each)
        ]
    if isinstance(new, list):
        items = dict(enumerate(old if isinstance(old, list) else ()))
        size = [(f"{path}.Array.size", len(new))] * (len(items) != len(new))
        return size + [
            leaf
            for n, each in enumerate(new)
            for leaf in _leaves(f"{path}.Array.data[{n}]", items.get(n), each)
        ]
    return [] if _is_same(old, new) else [(path, new)]


class UnityText:
    """A scene's file. Whatever is not changed keeps its bytes."""

    def __init__(self, data: bytes) -> None:
        text = data.decode(errors="surrogateescape")
        self._line_end = "\r\n" if "\r\n" in text[:200] else "\n"
        self._head, *blocks = _START.split(text)
        self._blocks = {int(found[1]): each for each in blocks if (found := _ID.match(each))}
        if len(self._blocks) != len(blocks) or not blocks:
            raise InputError("its objects' IDs repeat or cannot be read; save it again from Unity")
        self._roots = next((n for n, each in self._blocks.items() if "\nSceneRoots:" in each), None)
        self._added: list[str] = []

    def __contains__(self, file_id: int) -> bool:
        return file_id in self._blocks

    def to_bytes(self) -> bytes:
        blocks = list(self._blocks.values())
        at = len(blocks) if self._roots is None else list(self._blocks).index(self._roots)
        if self._added and not blocks[at - 1].endswith("\n"):
            blocks[at - 1] += self._line_end
        blocks[at:at] = [each.replace("\n", self._line_end) for each in self._added]
        return "".join([self._head, *blocks]).encode(errors="surrogateescape")

    def change(self, target: UnityObject, fields: dict[str, Any]) -> None:
        """Set fields by their dotted paths: in place, or as overrides if it is a prefab's."""
        for path, value in fields.items():
            old: Fields = target
            for key in path.split("."):
                old = old[key]
            if len(target.address) > 1:
                for leaf in _leaves(path, old.data, value):
                    self._override(target, *leaf)
            elif not _is_same(old.data, value):
                start, end, indent = self._span(target.address[0], path)
                new = lines(path.rpartition(".")[2], _with_old_digits(old.data, value), indent)
                self._splice(target.address[0], start, end, new)

    def add_root(self, blocks: str, transform: int) -> None:
        self._added.append(blocks)
        if self._roots is not None:
            self._append(self._roots, "m_Roots", {"fileID": transform})

    def add_component(
        self, owner: UnityObject, kind: str, file_id: int, fields: dict[str, Any]
    ) -> None:
        holder = owner.address[0]
        if len(owner.address) == 1:
            self._append(holder, "m_Component", {"component": {"fileID": file_id}})
        else:
            instance, source = holder, _reference(owner)
            stands_for = (
                rf"stripped\s+GameObject:\s+\w+: {{fileID: {source['fileID']},[^}}]*}}"
                rf"\s+\w+: {{fileID: {instance}}}"
            )
            stubs = (number for number, each in self._blocks.items() if re.search(stands_for, each))
            if (holder := next(stubs, 0)) == 0:
                stub = {
                    "m_CorrespondingSourceObject": source,
                    "m_PrefabInstance": {"fileID": instance},
                }
                holder = file_id + 2
                self._added.append(
                    block("GameObject", holder, {**stub, "m_PrefabAsset": {"fileID": 0}}, True)
                )
            if "m_AddedComponents:" in self._blocks[instance]:  # from Unity 2022.2
                added = {
                    "targetCorrespondingSourceObject": source,
                    "insertIndex": -1,
                    "addedObject": {"fileID": file_id},
                }
                self._append(instance, "m_Modification.m_AddedComponents", added)
        self._added.append(block(kind, file_id, {**fields, "m_GameObject": {"fileID": holder}}))

    def _override(self, target: UnityObject, path: str, value: Any) -> None:
        instance, source = target.address[0], _reference(target)
        pattern = (
            rf"- target: *{{ *fileID: *{source['fileID']},[^}}]*}}"
            rf"\s+propertyPath: *'?{re.escape(path)}'?"
            r"\s+value:( ?.*?)(?=\r?\n +objectReference:)"
        )
        if found := re.search(pattern, self._blocks[instance], re.DOTALL):
            self._splice(instance, *found.span(1), f" {scalar(value)}")
        else:
            written = _AsWritten(f"'{path}'" if "[" in path else path)
            item = {
                "target": source,
                "propertyPath": written,
                "value": value,
                "objectReference": {"fileID": 0},
            }
            self._append(instance, "m_Modification.m_Modifications", item)

    def _append(self, file_id: int, path: str, item: Any) -> None:
        start, end, indent = self._span(file_id, path)
        if self._blocks[file_id][start:end].rstrip().endswith("[]") or start == end:
            self._splice(file_id, start, end, lines(path.rpartition(".")[2], [item], indent))
        else:
            self._splice(file_id, end, end, _item(item, indent))

    def _span(self, file_id: int, path: str) -> tuple[int, int, str]:
        """Return where a field's lines start and end, and their indent. A missing one goes last."""
        text, indent = self._blocks[file_id], ""
        start, end = 0, len(text)
        for key in path.split("."):
            indent += "  "
            field = re.compile(
                rf"^{indent}{re.escape(key)}:.*\n?(?:(?:{indent}[ -].*|\r?)\n)*", re.MULTILINE
            )
            start, end = found.span() if (found := field.search(text, start, end)) else (end, end)
        return start, end, indent

    def _splice(self, file_id: int, start: int, end: int, new: str) -> None:
        text = self._blocks[file_id]
        new = "\n" * (start == len(text) and not text.endswith("\n")) + new
        self._blocks[file_id] = text[:start] + new.replace("\n", self._line_end) + text[end:]


def _reference(target: UnityObject) -> dict[str, Any]:
    assert target.in_prefab is not None
    return {"fileID": target.in_prefab.file_id, "guid": target.in_prefab.guid, "type": 3}
