"""Bakes all of a scene's diffuse light into its pieces: as a lightmap, or with their colours.

The scene is frozen at time 0, with everything static.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from renderer.assets.images import Image
from renderer.assets.material import Sampler, SurfaceMaterial, Texture
from renderer.assets.mesh import Mesh
from renderer.bake.analysis.tracer import require
from renderer.bake.scheduler import BakeRequest
from renderer.evaluation.lights import BAKED, REALTIME
from renderer.evaluation.snapshot import Snapshot
from renderer.export.gltf.materials import as_png, srgb_bytes
from renderer.export.gltf.pieces import LIGHTMAP_UV, Piece, turned_over, with_triangles
from renderer.export.gltf.vertex_light import lit_by_vertex
from renderer.scene.schema.world import with_keys
from renderer.scene_files.unity.report import Report
from renderer.support.errors import InputError
from renderer.support.geometry import (
    determinant,
    luminance,
)
from renderer.support.memo import Memos

if TYPE_CHECKING:
    from renderer.export.gltf.lit_atlas import LitAtlas

_LINEAR = 9729
_NO_MIPMAPS = Sampler("clamp", "clamp", minify=_LINEAR)  # a coarse mip level would mix charts
_HEADROOM = 16  # a lightmap's white, over its median: more would leave dark parts too few levels
_MIDDLE_GREY = 0.18
_TRACED_LAMPS = 16  # each takes up to a ray for every texel


def frozen(snapshot: Snapshot) -> Snapshot:
    """Return the scene that an export bakes, which for most is the one that their pictures use.

    LitAtlas adds the direct light that is not baked. Area lights and crowds of lamps would be
    noisy or slow there, so they go into the bake.
    """
    rows, instances = snapshot.lights.rows.copy(), snapshot.instances
    is_noisy = rows["area"] | (~rows["distant"] & ((~rows["distant"]).sum() > _TRACED_LAMPS))
    rows["indirect_multiplier"][is_noisy & (rows["mode"] == REALTIME)] = 0
    rows["mode"][is_noisy], rows["static"], rows["moves"] = BAKED, True, False
    settings = with_keys(snapshot.settings, lightmaps=True, auto_reflection_probes=False)
    is_still = instances["visible"] & ~snapshot.drawables.emitters[instances["drawable"]]
    columns = {key: np.zeros_like(instances[key]) for key in ("animated", "usage")}
    return replace(
        snapshot.with_columns(static=is_still, **columns),
        settings=settings,
        lights=replace(snapshot.lights, rows=rows),
        light_probe_groups=(),
        probe_volumes=(),
        at_rest=None,
        light_varies=False,
    )


def with_baked_light(
    snapshot: Snapshot,
    pieces: dict[int, list[Piece]],
    is_unlit: bool,
    atlas_size: int,
    report: Report,
) -> dict[int, list[Piece]]:
    """Return the pieces of each instance, which has one so far."""
    require("embreex")
    require("numba")
    from renderer.bake.baker import Baker
    from renderer.export.gltf.lit_atlas import LitAtlas

    request, kept = BakeRequest(frozen(snapshot)), Memos()
    if (lightmap := request.assemble(request.trace(request.from_cache(), kept)).lightmap) is None:
        raise InputError(
            "the scene has no opaque, lit surface to bake light onto; use the light `live`"
        )
    baker = Baker(request.scene, kept)
    baked = set(request.scene.rows.tolist())
    in_atlas = {
        row: own[0] for row, own in pieces.items() if row in baked and _fits_atlas(own[0], is_unlit)
    }
    if in_atlas:
        atlas = LitAtlas(baker, lightmap, in_atlas, atlas_size)
    else:  # cut-outs alone: the atlas only serves their vertices, and is not written
        atlas = LitAtlas(
            baker, lightmap, {row: pieces[row][0] for row in baked & pieces.keys()}, 64
        )
    exposure = 2.0**snapshot.settings.exposure
    if is_unlit:
        radiance = atlas.radiance()
        if snapshot.settings.auto_exposure:
            exposure *= _MIDDLE_GREY / max(float(np.median(luminance(radiance))), 1e-9)
        texels = radiance * exposure
    else:
        most = _HEADROOM * float(np.median(luminance(atlas.light)))
        texels = atlas.light / (white := max(min(float(atlas.light.max()), most), 1e-6))
    data = as_png(atlas.image(srgb_bytes(texels)))
    texture = Texture(Image("atlas", data), _NO_MIPMAPS, uv_set=not is_unlit)
    unlit = SurfaceMaterial(
        name="baked", shader="unlit.glsl", base_color=(1, 1, 1), textures={"base_color": texture}
    )

    result, materials = {}, dict[tuple[SurfaceMaterial, bool], SurfaceMaterial]()
    for row, (piece,) in pieces.items():
        if row not in in_atlas:
            result[row] = [piece]
            if is_unlit:
                result[row] = lit_by_vertex(piece, atlas.vertex_light(row), exposure, report)
            continue
        result[row] = []
        is_mirrored = determinant(snapshot.transforms.world_from_instance[row]) < 0
        for mesh, is_paired in _charted(atlas, row, piece, bool(is_mirrored)):
            key = (
                unlit if is_unlit else piece.material,
                piece.material.double_sided and not is_paired,
            )
            material = materials.setdefault(key, key[0].changed(double_sided=key[1]))
            if is_unlit:
                mesh = replace(
                    mesh,
                    attributes={"position": mesh.positions, "uv0": mesh.attributes[LIGHTMAP_UV]},
                )
            result[row].append(
                Piece(mesh, material) if is_unlit else Piece(mesh, material, texture, white)
            )
    return result


def _fits_atlas(piece: Piece, is_unlit: bool) -> bool:
    """An unlit cut-out keeps its own texture, since an atlas would blur its outline."""
    material = piece.material
    keeps_texture = material.shader == "unlit.glsl" or (is_unlit and material.alpha_mode == "mask")
    return not (material.transparent or keeps_texture)


def _charted(
    atlas: "LitAtlas", row: int, piece: Piece, is_mirrored: bool
) -> Iterator[tuple[Mesh, bool]]:
    """Yield an instance's triangles with their places in the atlas, and whether they are paired.

    Where both sides of a sheet are seen, each has triangles of its own, a little apart.
    """
    layout, faces = atlas.layout, atlas.faces_of(row)
    for is_paired in (False, True):
        if not len(own := faces[layout.is_paired[faces] == is_paired]):
            continue
        used, triangles = np.unique(layout.corners[own], return_inverse=True)
        triangles = triangles.reshape(-1, 3)[:, :: -1 if is_mirrored else 1].copy()
        uvs = {LIGHTMAP_UV: atlas.uvs[used]}
        mesh = with_triangles(piece.mesh, layout.vertices[used], triangles, **uvs)
        if is_paired:
            mesh = turned_over(mesh, np.flatnonzero(layout.faces[own] & 1))
        yield mesh, is_paired
