"""Meshes that come from trimesh."""

import trimesh

from renderer.assets.trimeshes import from_trimesh


def test_a_pbr_material_keeps_its_cut_off_and_its_two_sides():
    box = trimesh.creation.box()
    given = trimesh.visual.material.PBRMaterial(alphaMode="MASK", alphaCutoff=0.2, doubleSided=True)
    box.visual = trimesh.visual.TextureVisuals(material=given)
    material = from_trimesh(box).parts[0].material
    assert (material.alpha_mode, material.alpha_cutoff, material.double_sided) == (
        "mask",
        0.2,
        True,
    )
