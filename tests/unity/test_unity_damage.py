"""Files that parse, but are not as Unity saved them, each get a word."""

import pytest
from unity_files import CUBE, xyz

from renderer import InputError, load_scene


def said_of(project, caplog):
    """What opening the project's scene says, as it is on disk."""
    caplog.clear()
    try:
        load_scene(project.path)
    except InputError as error:
        return str(error)
    return caplog.text


def test_a_material_that_is_cut_off_anywhere_is_named(project, caplog):
    saved = {"m_Floats": [{"_Metallic": 0}], "m_Colors": [{"_BaseColor": "{r: 1, g: 0, b: 0}"}]}
    fields = {"m_ObjectHideFlags": 0, "m_ValidKeywords": [], "m_SavedProperties": saved}
    material = project.asset("Red.mat", "Material", **fields, m_BuildTextureStacks=[])
    project.scene.thing("Cube").with_mesh(CUBE, material)
    project.scene.save()
    assert "Red.mat" not in said_of(project, caplog)
    whole = (path := project.root / "Assets/Red.mat").read_text()
    for end in range(0, len(whole), 5):
        path.write_text(whole[:end])
        assert "Red.mat" in said_of(project, caplog), whole[:end]


def test_a_scene_that_is_cut_off_at_any_line_is_named(project, caplog):
    project.ambient()
    for number in (10, 20):
        children = [{"fileID": 21}] * (number == 10)
        parts = [{"component": {"fileID": number + 1}}]
        project.scene.add("GameObject", number, m_ObjectHideFlags=0, m_Component=parts)
        own = {"m_GameObject": {"fileID": number}, "m_Children": children}
        project.scene.add(
            "Transform",
            number + 1,
            m_ObjectHideFlags=0,
            **own,
            m_Father={"fileID": 11 * (number == 20)},
        )
    project.scene.save()
    assert not said_of(project, caplog)
    lines = project.path.read_text().splitlines(keepends=True)
    for count in range(5, len(lines)):
        project.path.write_text("".join(lines[:count]))
        assert "cut off" in said_of(project, caplog), lines[:count]


def test_a_broken_meta_is_named_if_an_asset_is_missing(project, caplog):
    project.scene.thing("Cube").with_mesh(CUBE, project.matte())
    project.scene.save()
    (project.root / "Assets/Matte.mat.meta").write_text("fileFormatVersion: 2\ngu")
    assert "Matte.mat.meta" in said_of(project, caplog)


def test_a_repeated_guid_is_named_if_it_is_used(project, caplog):
    project.scene.thing("Cube").with_mesh(CUBE, project.matte("A"))
    project.scene.save()
    project.matte("B")
    (project.root / "Assets/B.mat.meta").write_text(
        (project.root / "Assets/A.mat.meta").read_text()
    )
    assert "B.mat have the same GUID" in said_of(project, caplog)


@pytest.mark.parametrize("value", ["NaN", "Infinity", "-Infinity"])
def test_what_is_not_finite_is_named_and_not_drawn(project, caplog, value):
    project.scene.thing("Lost", at=(0, value, 0)).with_mesh(CUBE)
    project.scene.thing("Lamp").add("Light", m_Intensity=value)
    project.scene.thing("Probes").add(
        "LightProbeGroup", m_SourcePositions=[xyz(1, 0, 0), xyz(value, 0, 0)]
    )
    scene = project.open()
    assert not scene.objects["Lost"].visible
    assert (scene.lights["Lamp"].intensity, len(scene.light_probe_groups[0].positions)) == (1, 1)
    assert "is not finite: Lost" in caplog.text
    assert "2 × number that is not finite" in caplog.text
