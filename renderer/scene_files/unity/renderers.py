"""Mesh renderers, as the keys of our objects: mesh, materials, shadows and use of probes."""

from typing import Any

from renderer.assets.meshfiles.triangulation import area_vectors
from renderer.assets.primitives import primitive
from renderer.scene_files.unity import mesh_assets
from renderer.scene_files.unity.context import Context
from renderer.scene_files.unity.hierarchy import GameObject
from renderer.scene_files.unity.materials import ConvertedMaterial, UnityMaterials
from renderer.scene_files.unity.model_meshes import UnityMesh
from renderer.scene_files.unity.project import BUILT_IN
from renderer.scene_files.unity.serialization import Fields, layers_in
from renderer.support.errors import InputError
from renderer.support.geometry import length, transform_points

RENDERERS = ("MeshRenderer", "SkinnedMeshRenderer")

_CONTRIBUTES_GI, _REFLECTION_PROBE_STATIC = 1, 64
_SHADOWS_OFF, _SHADOWS_ON, _SHADOWS_TWO_SIDED, _SHADOWS_ONLY = range(4)
_RECEIVES_FROM_PROBES = 2  # m_ReceiveGI
_BLEND_PROBES, _PROXY_VOLUME = 1, 2  # m_LightProbeUsage


class Renderers:
    def __init__(self, context: Context, camera_mask: int, probes: str | None) -> None:
        """`probes` is the `light_probes` of a renderer that blends them. None is our default."""
        self._context, self._probes = context, probes
        # A camera that sees nothing is for the UI, and the real one is made at run time.
        drawn = (node for kind in RENDERERS for node, _ in context.hierarchy.shown(kind))
        self._camera_mask = camera_mask if any(camera_mask >> n.layer & 1 for n in drawn) else -1
        self.materials = UnityMaterials(context)
        self.lightmap_texels = 0.0
        """The lightmap texels that Unity would use for the renderers so far."""
        self.layers: list[int] = []
        """The layer of each renderer that is shown."""
        self._meshes: dict[object, UnityMesh | None] = {}
        self._coarse_levels: set[object] = set()
        for node in context.hierarchy.objects:
            for group in node.enabled("LODGroup"):
                levels = [
                    {each["renderer"].target() for each in level["renderers"].items()}
                    for level in group["m_LODs"].items()
                ]
                self._coarse_levels |= set().union(*levels[1:]).difference(*levels[:1])

    def keys(self, node: GameObject) -> dict[str, Any]:
        """Return the keys for a GameObject's renderer, or none if it draws nothing."""
        report = self._context.report
        renderer = next((each for kind in RENDERERS for each in node.enabled(kind)), None)
        if renderer is None:
            return {}
        if renderer in self._coarse_levels or renderer.block.is_coarse_level:
            report.omit("coarser level of detail", node.name)
            return {}
        if not self._camera_mask >> node.layer & 1:
            report.omit("renderer on a layer that the camera does not see", node.name)
            return {}
        is_skinned = renderer.kind == "SkinnedMeshRenderer"
        field = (renderer if is_skinned else node.first("MeshFilter"))["m_Mesh"]
        mesh = self._mesh(field) if field.reference().file_id else self._probuilder_mesh(node)
        slots = renderer["m_Materials"].items()
        if mesh is None or not slots:
            return {}
        if is_skinned:
            report.approximate("skinned mesh, shown in its bind pose", node.name)
        if not all(each.reference().file_id for each in slots):
            report.approximate("renderer with no material, given the default", node.name)
        names = [""] if isinstance(mesh, str) else mesh.model.nodes.names
        if len(slots) > len(names):
            report.omit("material beyond a mesh's last submesh", node.name)
        materials = [self.materials.get(each) for each in slots[: len(names)]]
        if node.is_shown:
            self.layers.append(node.layer)
        return {
            "mesh": mesh if isinstance(mesh, str) else self._context.files.mesh(mesh),
            **self._material_keys(names, materials),
            **self._shadow_keys(renderer),
            **self._lighting_keys(node, renderer, mesh),
        }

    def _mesh(self, field: Fields) -> UnityMesh | str | None:
        reference = field.reference()
        if reference.guid in BUILT_IN:
            ours = mesh_assets.SAME_AS_OURS.get(reference.file_id)
            if mesh := ours or mesh_assets.built_in_mesh(reference.file_id):
                return mesh
        if (key := reference if reference.guid else field.target()) not in self._meshes:
            found = self._read_mesh(field)
            self._meshes[key] = found if found and found.model.parts else None
        return self._meshes[key]

    def _probuilder_mesh(self, node: GameObject) -> UnityMesh | None:
        """Return a ProBuilder script's mesh. In a prefab, ProBuilder saves only its faces."""
        try:
            if script := node.first(mesh_assets.PROBUILDER):
                return mesh_assets.probuilder_mesh(node.name, script)
            self._context.report.omit("renderer with no mesh", node.name)
        except InputError as error:
            self._context.report.omit("unreadable mesh", str(error))
        return None

    def _read_mesh(self, field: Fields) -> UnityMesh | None:
        project, reference = self._context.project, field.reference()
        path = project.find(reference, "mesh") if reference.guid else None
        if path and path.suffix.lower() not in (".asset", ".mesh", ".prefab"):
            if (model := self._context.models.get(path, reference.guid)) is None:
                return None
            different = set(model.meshes.values())
            mesh = different.pop() if len(different) == 1 else model.meshes.get(reference.file_id)
            if mesh is None:
                project.report.omit("mesh that was not found in its model", path.name)
            return mesh
        try:
            saved = project.asset(field, "mesh")
            return mesh_assets.serialized_mesh(saved) if saved else None
        except InputError as error:
            project.report.omit("unreadable mesh", str(error))
            return None

    @staticmethod
    def _material_keys(submeshes: list[str], materials: list[ConvertedMaterial]) -> dict[str, Any]:
        def keys_of(material: ConvertedMaterial) -> dict[str, Any]:
            unshadowed = {} if material.receives_shadows else {"receive_shadows": False}
            return {"material": material.name, **unshadowed}

        if len(materials) == len(submeshes) and len(set(materials)) == 1:
            return keys_of(materials[0])
        # Unity does not draw a submesh that has no slot.
        each_keys = [*map(keys_of, materials), *({"visible": False} for _ in submeshes)]
        return {"nodes": dict(zip(submeshes, each_keys, strict=False))}

    def _shadow_keys(self, renderer: Fields) -> dict[str, Any]:
        casting, keys = renderer["m_CastShadows"].integer(_SHADOWS_ON), {}
        if casting == _SHADOWS_OFF:
            keys["cast_shadows"] = False
        elif casting != _SHADOWS_TWO_SIDED:
            keys["two_sided_shadows"] = False
        if casting == _SHADOWS_ONLY:
            keys["shadows_only"] = True
        if self._context.pipeline.is_built_in and not renderer["m_ReceiveShadows"].flag(True):
            keys["receive_shadows"] = False  # URP has the material's switch instead
        return keys

    def _lighting_keys(
        self, node: GameObject, renderer: Fields, mesh: UnityMesh | str
    ) -> dict[str, Any]:
        context, flags = self._context, node.fields["m_StaticEditorFlags"].integer()
        keys: dict[str, Any] = {"static": bool(flags & _CONTRIBUTES_GI)}
        if bool(flags & _REFLECTION_PROBE_STATIC) != keys["static"]:
            keys["reflection_static"] = not keys["static"]
        if node.layer:
            keys["layer"] = node.layer
        mask = renderer["m_RenderingLayerMask"].integer(1)
        if (layers := layers_in(mask)) not in ([0], []):
            keys["rendering_layers"] = layers
        elif not layers and context.pipeline.asset["m_SupportsLightLayers"].flag():
            context.report.approximate("renderer on no rendering layer, put on layer 0", node.name)
        # Forward+ ignores a renderer's reflection probe usage, and URP always fades to the sky.
        blended = "blend_probes" if context.pipeline.is_built_in else None
        usages = {0: "off", 1: blended, 3: "simple"}
        usage = usages.get(renderer["m_ReflectionProbeUsage"].integer(1))
        if usage and not context.pipeline.is_forward_plus:
            keys["reflection_probes"] = usage

        takes_lightmap = renderer["m_ReceiveGI"].integer(1) != _RECEIVES_FROM_PROBES
        density = renderer["m_ScaleInLightmap"].number(1) * context.lighting.texels_per_metre
        if context.lighting.bakes and keys["static"] and takes_lightmap and density > 0:
            self.lightmap_texels += node.is_shown * _area(mesh, node) * density**2
            return keys
        return keys | self._light_probe_keys(node, renderer)

    def _light_probe_keys(self, node: GameObject, renderer: Fields) -> dict[str, Any]:
        hierarchy, keys = self._context.hierarchy, {}
        usage = renderer.first("m_LightProbeUsage", "m_UseLightProbes").integer(_BLEND_PROBES)
        probes = self._probes if usage in (_BLEND_PROBES, _PROXY_VOLUME) else "off"
        holder = hierarchy.referred_to(renderer["m_LightProbeVolumeOverride"]) or node
        if usage == _PROXY_VOLUME and holder.is_shown and holder.enabled("LightProbeProxyVolume"):
            probes = "proxy_volume"
            if holder is not node:
                keys["proxy_volume_override"] = holder.name
        if anchor := hierarchy.referred_to(renderer["m_ProbeAnchor"]):
            keys["anchor"] = anchor.name
        return {"light_probes": probes, **keys} if probes else keys


def _area(mesh: UnityMesh | str, node: GameObject) -> float:
    """Return a mesh's surface area in world space, in square metres."""
    parts = (primitive(mesh) if isinstance(mesh, str) else mesh.model).parts
    placed = ((transform_points(node.world, each.mesh.positions), each.mesh) for each in parts)
    return sum(float(length(area_vectors(at, each.triangles)).sum()) / 2 for at, each in placed)
