"""The fields that Unity saves for a new object of each class, with their defaults and in order.

Light, ReflectionProbe, GameObject and Transform are as Unity 2022.3 writes them. No saved file
was at hand for the others, which have the fields that scene_files/unity/probes.py reads.
"""

from typing import Any

from renderer.export.unity.text import block
from renderer.scene_files.unity.probes import PROBE_VOLUME

NOTHING = {"fileID": 0}
_OBJECT = {
    "m_ObjectHideFlags": 0,
    **dict.fromkeys(("m_CorrespondingSourceObject", "m_PrefabInstance", "m_PrefabAsset"), NOTHING),
}
_COMPONENT = {**_OBJECT, "m_GameObject": NOTHING, "m_Enabled": 1}
_ALL_LAYERS = {"serializedVersion": 2, "m_Bits": 0xFFFF_FFFF}
_ZERO, _ONE = dict.fromkeys("xyz", 0), dict.fromkeys("xyz", 1)

DEFAULTS: dict[str, dict[str, Any]] = {
    "Light": {
        **_COMPONENT,
        **{"serializedVersion": 10, "m_Type": 2, "m_Shape": 0, "m_Color": dict.fromkeys("rgba", 1)},
        **{"m_Intensity": 1, "m_Range": 10, "m_SpotAngle": 30, "m_InnerSpotAngle": 21.80208},
        "m_CookieSize": 10,
        "m_Shadows": {
            **{"m_Type": 0, "m_Resolution": -1, "m_CustomResolution": -1, "m_Strength": 1},
            **{"m_Bias": 0.05, "m_NormalBias": 0.4, "m_NearPlane": 0.2},
            "m_CullingMatrixOverride": {f"e{i}{j}": i == j for i in range(4) for j in range(4)},
            "m_UseCullingMatrixOverride": 0,
        },
        **{"m_Cookie": NOTHING, "m_DrawHalo": 0, "m_Flare": NOTHING, "m_RenderMode": 0},
        **{"m_CullingMask": _ALL_LAYERS, "m_RenderingLayerMask": 1, "m_Lightmapping": 4},
        **{"m_LightShadowCasterMode": 0, "m_AreaSize": {"x": 1, "y": 1}, "m_BounceIntensity": 1},
        **{"m_ColorTemperature": 6570, "m_UseColorTemperature": 0},
        **{"m_BoundingSphereOverride": {**_ZERO, "w": 0}, "m_UseBoundingSphereOverride": 0},
        **{"m_UseViewFrustumForShadowCasterCull": 1, "m_ShadowRadius": 0, "m_ShadowAngle": 0},
    },
    "ReflectionProbe": {
        **_COMPONENT,
        **{"serializedVersion": 2, "m_Type": 0, "m_Mode": 0, "m_RefreshMode": 0},
        **{"m_TimeSlicingMode": 0, "m_Resolution": 128, "m_UpdateFrequency": 0},
        **{"m_BoxSize": _ONE, "m_BoxOffset": _ZERO, "m_NearClip": 0.3, "m_FarClip": 1000},
        **{"m_ShadowDistance": 100, "m_ClearFlags": 1},
        "m_BackGroundColor": {"r": 0.1921569, "g": 0.3019608, "b": 0.4745098, "a": 0},
        **{"m_CullingMask": _ALL_LAYERS, "m_IntensityMultiplier": 1, "m_BlendDistance": 1},
        **{"m_HDR": 1, "m_BoxProjection": 0, "m_RenderDynamicObjects": 0},
        **{"m_UseOcclusionCulling": 1, "m_Importance": 1, "m_CustomBakedTexture": NOTHING},
    },
    "LightProbeGroup": {**_COMPONENT, "m_SourcePositions": [], "m_Dering": 1},
    "LightProbeProxyVolume": {
        **_COMPONENT,
        **{"m_BoundingBoxMode": 0, "m_ResolutionX": 4, "m_ResolutionY": 4, "m_ResolutionZ": 4},
        **{"m_ResolutionProbesPerUnit": 1, "m_BoundingBoxSize": _ONE, "m_BoundingBoxOrigin": _ZERO},
        **{"m_ResolutionMode": 0, "m_ProbePositionMode": 0, "m_RefreshMode": 0},
        **{"m_QualityMode": 1, "m_DataFormat": 1},
    },
    "MonoBehaviour": {  # an adaptive probe volume
        **_COMPONENT,
        "m_EditorHideFlags": 0,
        "m_Script": {"fileID": 11500000, "guid": PROBE_VOLUME, "type": 3},
        **{"m_Name": "", "m_EditorClassIdentifier": "", "mode": 2, "size": _ONE},
    },
}


def component(kind: str, fields: dict[str, Any]) -> dict[str, Any]:
    """Return all the fields of a new component, given some by their dotted paths."""
    whole = dict(DEFAULTS[kind])
    for path, value in fields.items():
        key, _, inner = path.partition(".")
        whole[key] = {**whole[key], inner: value} if inner else value
    return whole


def transform_id(file_id: int) -> int:
    return file_id + 2


def game_object(
    name: str,
    file_id: int,
    transform: dict[str, Any],
    held: tuple[str, dict[str, Any]] | None,
    father: int = 0,
    children: tuple[int, ...] = (),
) -> str:
    """Return the text of a GameObject, its Transform, and any one component that it holds.

    That component has the `file_id`, and the other two have the next ones.
    """
    own, placed = {"fileID": file_id + 1}, transform_id(file_id)
    parts = [{"component": {"fileID": each}} for each in (placed, file_id)[: 1 + bool(held)]]
    fields = {
        **_OBJECT,
        **{"serializedVersion": 6, "m_Component": parts, "m_Layer": 0, "m_Name": name},
        **{"m_TagString": "Untagged", "m_Icon": NOTHING, "m_NavMeshLayer": 0},
        **{"m_StaticEditorFlags": 0, "m_IsActive": 1},
    }
    place = {
        **_OBJECT,
        **{"m_GameObject": own, "serializedVersion": 2, "m_LocalRotation": {**_ZERO, "w": 1}},
        **{"m_LocalPosition": _ZERO, "m_LocalScale": _ONE, "m_ConstrainProportionsScale": 0},
        **{"m_Children": [{"fileID": each} for each in children], "m_Father": {"fileID": father}},
        "m_LocalEulerAnglesHint": _ZERO,
    }
    text = block("GameObject", own["fileID"], fields) + block(
        "Transform", placed, place | transform
    )
    return text + (
        block(held[0], file_id, component(held[0], held[1]) | {"m_GameObject": own}) if held else ""
    )
