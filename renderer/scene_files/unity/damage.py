"""Signs that a file which parses is not as Unity saved it. YAML has no mark for its end."""

import re

from renderer.scene_files.unity.serialization import Block
from renderer.support.errors import InputError

_LOCAL_REFERENCE = re.compile(r"{fileID: (-?\d{1,20})}")
_OWN_KEY = re.compile(r"^  (\w[^:\n]*):", re.MULTILINE)
_NOT_FINITE = re.compile(r"(\w+): -?(?:NaN|Infinity)\b")
_LINKED = "GameObject", "Transform", "RectTransform"
_LATE_KEYS = {"Material": "m_Colors", "Transform": "m_Father", "GameObject": "m_IsActive"}
"""A key near the end of each class, in every version of Unity."""
_WITH_NUMBERS = (
    "Light",
    "Camera",
    "ReflectionProbe",
    "LightProbeGroup",
    "Material",
    "RenderSettings",
)


def why_cut_off(blocks: list[Block]) -> str | None:
    """Return the first sign that the end of a file is missing, or None."""
    last, text = blocks[-1], str(blocks[-1].source)
    if not text.endswith("\n"):
        return "it ends in the middle of a line"
    if re.search(r"^--- ", text, re.MULTILINE) or _lacks_last_keys(last, blocks):
        return f"its last object, a {last.kind}, is not whole"
    known = {0, *(each.ids[0] for each in blocks)}
    for block in (each for each in blocks if each.kind in _LINKED):
        if not known.issuperset(map(int, _LOCAL_REFERENCE.findall(str(block.source)))):
            return f"the {block.kind} at line {block.line} refers to an object that is not there"
    return None


def _lacks_last_keys(last: Block, blocks: list[Block]) -> bool:
    """Unity writes every key of a class, and always in one order."""
    text = str(last.source)
    if not (keys := _OWN_KEY.findall(text)):
        return True
    is_by_unity = "m_ObjectHideFlags" in keys or "serializedVersion" in text
    if last.stripped or last.kind == "MonoBehaviour" or not is_by_unity:
        return False
    is_recent_material = {"m_ObjectHideFlags", "m_ValidKeywords"} <= set(keys)
    late = "m_BuildTextureStacks" if is_recent_material else _LATE_KEYS.get(last.kind, "")
    if late not in text:
        return True
    other = next(each for each in blocks if each.kind == last.kind and not each.stripped)
    whole = _OWN_KEY.findall(str(other.source))
    return len(whole) > len(keys) and whole[: len(keys)] == keys


def parses(block: Block) -> bool:
    try:
        _ = block.data
    except InputError:
        return False
    return True


def numbers_not_finite(blocks: list[Block]) -> list[str]:
    """Return the place of each light, camera, probe or material with such a value."""
    drawn = (each for each in blocks if each.kind in _WITH_NUMBERS)
    return [f"{b.path.name}:{b.line}" for b in drawn if _NOT_FINITE.search(str(b.source))]
