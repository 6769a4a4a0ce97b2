"""Finds the material that a renderer refers to, and adds it to the scene's once."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from renderer.assets.images import Image
from renderer.assets.material import NO_UV_TRANSFORM, SurfaceMaterial
from renderer.assets.material_parameters import DEFAULT_VALUES, TEXTURE_SLOTS
from renderer.assets.meshfiles.assembly import PLAIN, WHITE
from renderer.scene_files.unity.context import Context
from renderer.scene_files.unity.hierarchy import UniqueNames
from renderer.scene_files.unity.material_properties import Properties
from renderer.scene_files.unity.project import BUILT_IN
from renderer.scene_files.unity.serialization import Fields, Reference, linear_color, listed
from renderer.scene_files.unity.shaders import ShaderKeys
from renderer.scene_files.unity.textures import with_stand_in
from renderer.support.errors import InputError

URP_DEFAULT_MATERIAL = "31321ba15b8f8eb4c954353edc038b1d"
_BUILT_IN_DEFAULTS = (10302, 10303)
_TEXT_SUFFIXES = (".mat", ".asset", ".prefab")
_NO_MATERIAL = "No Name"  # Unity's name for the material of faces that have none
_MAIN_MATERIAL = 2100000  # the file ID of the material in a .mat file


class ConvertedMaterial(NamedTuple):
    name: str
    receives_shadows: bool = True


class UnityMaterials:
    def __init__(self, context: Context) -> None:
        self._context = context
        self.by_name: dict[str, dict[str, Any]] = {}
        """The scene's `materials`."""
        self._known: dict[object, ConvertedMaterial] = {}
        self._images: dict[Image, Image] = {}
        self._names = UniqueNames()

    def get(self, field: Fields) -> ConvertedMaterial:
        """Return a material. Unity's default stands in for one that is missing."""
        reference = field.reference()
        key = reference if reference.guid else field.target()
        if key not in self._known:
            try:
                material = self._convert(field, reference)
            except InputError as error:
                material = None
                self._context.report.omit("unreadable material", str(error))
            self._known[key] = material or self._default()
        return self._known[key]

    def _convert(self, field: Fields, reference: Reference) -> ConvertedMaterial | None:
        project = self._context.project
        is_built_in = reference.guid in BUILT_IN and reference.file_id in _BUILT_IN_DEFAULTS
        if is_built_in or reference.guid == URP_DEFAULT_MATERIAL:
            return self._default(is_built_in)
        path = project.find(reference, "material") if reference.guid else None
        if path and path.suffix.lower() not in _TEXT_SUFFIXES:
            return self._of_model(path, reference)
        if not (material := project.asset(field, "material")):
            return None
        properties = Properties(material, project)
        shader = ShaderKeys(self._context, properties)
        return self._add(properties.name, shader.keys, shader.receives_shadows)

    def _add(
        self, name: str, keys: dict[str, Any], receives_shadows: bool = True
    ) -> ConvertedMaterial:
        self.by_name[name := self._names.take(name)] = keys
        return ConvertedMaterial(name, receives_shadows)

    def _default(self, is_built_in: bool | None = None) -> ConvertedMaterial:
        is_built_in = self._context.pipeline.is_built_in if is_built_in is None else is_built_in
        name, grey = ("Default-Material", 1.0) if is_built_in else ("Lit", 0.214041)  # sRGB 0.5
        if name not in self._known:
            self._known[name] = self._add(name, {"base_color": [grey] * 3})
        return self._known[name]

    def _of_model(self, path: Path, reference: Reference) -> ConvertedMaterial | None:
        """Return a model's material, or the .mat file that its import settings map it to."""
        project, model = self._context.project, self._context.models.get(path, reference.guid)
        if model is None:
            return None
        if (own := model.materials.get(reference.file_id)) is None:
            project.report.omit("material that is no longer in its model", path.name)
            return None
        is_plain = (own.name, own.base_color) in ((e.name, e.base_color) for e in (PLAIN, WHITE))
        own_name = _NO_MATERIAL if is_plain else own.name
        for remap in model.importer["externalObjects"].items():
            first, second = remap["first"], remap["second"]
            is_material = first["type"].text("Material").endswith("Material")
            if is_material and first["name"].text() == own_name and self._is_text(second):
                return self.get(second)
        settings = model.importer["materials"]
        if not settings.first("materialImportMode", "importMaterials").flag(True):
            return None
        # Older projects keep a model's materials in files, which Unity finds by name.
        if settings["materialName"] and not settings["materialLocation"].flag():
            texture = own.textures.get("base_color")
            by_naming_rule = {
                0: Path(texture.image.name).stem if texture else own_name,
                2: f"{path.stem}-{own_name}",
            }
            by_rule = by_naming_rule.get(settings["materialName"].integer(), own_name)
            for name in (by_rule, own_name):
                if guid := project.named(name, (".mat",), path):
                    return self.get(Fields({"fileID": _MAIN_MATERIAL, "guid": guid}, str(path)))
        if is_plain:
            return None
        self._context.models.report_missing_textures(path, model)
        keys = self._keys_of(own)
        if path.suffix.lower() not in (".gltf", ".glb"):
            keys.pop("double_sided", None)
            if model.importer["meshes"]["useSRGBMaterialColor"].flag(True):
                keys["base_color"] = listed(linear_color(np.array(own.base_color)))
        return self._add(own.name or path.stem, keys)

    def _is_text(self, field: Fields) -> bool:
        """Return whether a reference is to a material outside any model, so it cannot recurse."""
        reference = field.reference()
        path = self._context.project.paths.get(reference.guid.lower())
        return bool(reference.file_id) and (path is None or path.suffix.lower() in _TEXT_SUFFIXES)

    def _keys_of(self, material: SurfaceMaterial) -> dict[str, Any]:
        """Return the keys that give a model's own material."""
        report = self._context.report
        implied = [key for slot in material.textures for key in TEXTURE_SLOTS[slot].neutral]
        implied += ["alpha_mode"] * (material.alpha < 1) + ["reflectance"] * (material.ior != 1.5)
        keys: dict[str, Any] = {}
        for key, default in DEFAULT_VALUES.items():
            if (value := getattr(material, key)) != default or key in implied:
                keys[key] = value if isinstance(value, str | bool) else listed(value)
        if material.shader != "lit.glsl":
            keys["shader"] = material.shader
        for slot, texture in material.textures.items():
            image = self._images.setdefault(texture.image, with_stand_in(texture.image, slot))
            keys[f"{slot}_texture"] = self._context.files.image(image)
        first = next(iter(material.textures.values()), None)
        if first and first.transform != NO_UV_TRANSFORM:
            u, _, x, _, v, y = first.transform
            keys.update(tiling=listed([u, v]), offset=listed([x, y]))
        mappings = {(each.transform, each.uv_set) for each in material.textures.values()}
        if len(mappings) > 1 or any(t[1] or t[3] or uv_set for t, uv_set in mappings):
            report.approximate("model's material whose maps must share their UVs", material.name)
        return keys
