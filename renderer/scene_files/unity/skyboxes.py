"""Skybox materials as the keys of our environment, and cube maps as panoramas."""

from pathlib import Path
from typing import Any

import numpy as np

from renderer.assets.cube_maps import ToPanorama
from renderer.assets.image_edits import Clamp, Tint, as_uint8, enlarged
from renderer.assets.image_formats.raster import LARGEST_HALF
from renderer.assets.images import Image
from renderer.scene_files.unity.context import Context
from renderer.scene_files.unity.material_properties import Properties
from renderer.scene_files.unity.project import BUILT_IN
from renderer.scene_files.unity.serialization import Fields, linear_color, listed
from renderer.scene_files.unity.textures import Edit

DEFAULT_SKYBOX = {"fileID": 10304, "guid": BUILT_IN[1]}

_CUBEMAP, _SIX_SIDED, _PROCEDURAL, _PANORAMIC = 103, 104, 106, 108
_SIDES = ("_LeftTex", "_RightTex", "_UpTex", "_DownTex", "_FrontTex", "_BackTex")
_DEFAULT_EXPOSURE = 1.3
_MID_GREY = 0.5  # the colour of an empty slot, and the tint that changes nothing
_MIRROR_BALL = 1
_PANORAMIC_TURN = -90.0  # Unity's panoramic sky is centred on +X, and a cube map on +Z


def panorama(context: Context, cube_map: Fields) -> str | None:
    """Return the name of the panorama for a reference to a cube map."""
    image = _cube_map(context, cube_map)
    return context.files.image(image) if image else None


def _cube_map(context: Context, field: Fields, *edits: Edit) -> Image | None:
    if (image := context.textures.image(field, "sky", ToPanorama(), *edits)) is None:
        return None
    if context.textures.importer(field)["generateCubemap"].integer() == _MIRROR_BALL:
        context.report.approximate("mirror ball, read as a panorama", Path(image.name).name)
    return image


def skybox(context: Context, field: Fields, sun: str | None) -> dict[str, Any] | None:
    """Return the keys for a reference to a skybox, or None if there is none."""
    reference = field.reference()
    if not reference.file_id:
        return None
    material = None if reference.guid in BUILT_IN else context.project.asset(field, "skybox")
    if not material:
        return {"atmosphere": {"sun": sun} if sun else True}
    given = Properties(material, context.project)
    shader = given.shader.file_id if given.shader.guid in BUILT_IN else None
    if shader not in (_CUBEMAP, _SIX_SIDED, _PROCEDURAL, _PANORAMIC):
        context.report.approximate("skybox with another shader, shown as the nearest", given.name)
        slots = {_SIX_SIDED: _SIDES, _CUBEMAP: ("_Tex", "_Cube"), _PANORAMIC: ("_MainTex",)}
        shader = next((key for key, names in slots.items() if given.texture(*names)), _PROCEDURAL)
    return _procedural(given, sun) if shader == _PROCEDURAL else _textured(context, given, shader)


def _procedural(given: Properties, sun: str | None) -> dict[str, Any]:
    has_disc = given.numbers["_SunDisk"].flag(True)
    air = {
        "thickness": listed(given.numbers["_AtmosphereThickness"].number(1, 0, 5)),
        "tint": listed(given.colors["_SkyTint"].color(0.5, 0.5, 0.5)),
        "ground": listed(given.colors["_GroundColor"].color(0.369, 0.349, 0.341)),
        "sun_size": listed(given.numbers["_SunSize"].number(0.04, 0, 1) * has_disc),
        **({"sun": sun} if sun else {}),
    }
    exposure = given.numbers["_Exposure"].number(_DEFAULT_EXPOSURE, 0)
    return {"atmosphere": air, "intensity": listed(exposure / _DEFAULT_EXPOSURE)}


def _textured(context: Context, given: Properties, shader: int) -> dict[str, Any]:
    grey = np.full(3, _MID_GREY)
    exposure = linear_color(np.array(given.numbers["_Exposure"].number(1, 0, 8)))  # it is sRGB too
    gain = given.colors["_Tint"].color(*grey) / linear_color(grey) * exposure
    edits: list[Edit] = [Tint(tuple(gain / gain.max()))] if np.ptp(gain) > 1e-3 * gain.max() else []
    if gain.max() > 1:  # Unity lights from a half-float capture of the sky, which clips a sun
        edits.append(Clamp(float(LARGEST_HALF / gain.max())))
    turn = given.numbers["_Rotation"].number()
    if shader == _SIX_SIDED:
        image = _six_sides(context, given, (ToPanorama(), *edits))
    elif shader == _PANORAMIC and given.numbers["_Mapping"].flag(True):
        image = context.textures.image(given.texture("_MainTex"), "sky", *edits)
        turn += _PANORAMIC_TURN
        if given.numbers["_ImageType"].flag() or given.numbers["_Layout"].flag():
            context.report.approximate("180° or stereo skybox, shown as a plain one", given.name)
    else:
        texture = given.texture(*(("_Tex", "_Cube") if shader == _CUBEMAP else ("_MainTex",)))
        image = _cube_map(context, texture, *edits)
    if image is None:
        return {"color": listed(gain * linear_color(grey))}
    hdri = context.files.image(image)
    return {"hdri": hdri, "intensity": listed(gain.max()), "rotation": listed(turn)}


def _six_sides(context: Context, given: Properties, edits: tuple[Edit, ...]) -> Image | None:
    """Return the six textures as one strip."""
    images = [context.textures.image(given.texture(name), "sky") for name in _SIDES]
    faces = [each.pixels() if each else np.full((1, 1, 4), 128, np.uint8) for each in images]
    is_hdr = all(face.dtype != np.uint8 for face in faces)
    side = max(max(face.shape[:2]) for face in faces)
    squares = [enlarged(each if is_hdr else as_uint8(each, True), side, side) for each in faces]
    name = f"{given.name}.{'exr' if is_hdr else 'png'}"
    return Image(name, np.hstack(squares), edits) if any(images) else None
