"""Writes small Unity projects, in the layout of Unity's own text files."""

import hashlib
import itertools

import numpy as np
from scipy.spatial.transform import Rotation

from renderer import load_scene

CLASSES = {"GameObject": 1, "Transform": 4, "Material": 21, "MonoBehaviour": 114}
MESHES, RESOURCES = "0000000000000000e000000000000000", "0000000000000000f000000000000000"
CUBE, CYLINDER, SPHERE, CAPSULE, PLANE, QUAD = (
    {"fileID": number, "guid": MESHES} for number in (10202, 10206, 10207, 10208, 10209, 10210)
)
LIT, SIMPLE_LIT, UNLIT = (
    {"fileID": 4800000, "guid": guid}
    for guid in (
        "933532a4fcc9baf4fa0491de14d08ed7",
        "8d2bb70cbf9db8d4da26e15b26e74248",
        "650dd9526735d5b46b79224bc6e94025",
    )
)
NOTHING = {"fileID": 0}
STATIC = 2**31 - 1


def built_in(number):
    return {"fileID": number, "guid": RESOURCES}


def script(guid):
    return {"m_Script": {"fileID": 11500000, "guid": guid}}


def xyz(*values):
    return dict(zip("xyzw", values, strict=False))


def rgb(red, green=None, blue=None, alpha=1):
    return {
        "r": red,
        "g": red if green is None else green,
        "b": red if blue is None else blue,
        "a": alpha,
    }


def turned(x, y, z):
    """The quaternion of the angles in Unity's inspector."""
    return xyz(*Rotation.from_euler("zxy", [z, x, y], degrees=True).as_quat().tolist())


def lines(data, indent=""):
    for key, value in data.items():
        if isinstance(value, list) and value:
            yield f"{indent}{key}:"
            for item in value:
                if is_block(item):
                    first, *rest = lines(item, indent + "  ")
                    yield from (f"{indent}- {first.lstrip()}", *rest)
                else:
                    yield f"{indent}- {flow(item)}"
        elif is_block(value):
            yield f"{indent}{key}:"
            yield from lines(value, indent + "  ")
        else:
            yield f"{indent}{key}: {flow(value)}"


def is_block(value):
    return isinstance(value, dict) and bool(value) and not value.keys() & {"fileID", "x", "r"}


def flow(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {item}" for key, item in value.items()) + "}"
    return str(value)


class Thing:
    """A GameObject. `ref`, `transform` and what `add` returns are references within its file."""

    def __init__(
        self, file, name, at=(0, 0, 0), turn=(0, 0, 0), scale=(1, 1, 1), parent=None, **more
    ):
        self.file = file
        self.ref = file.add("GameObject", m_Name=name, **more)
        self.transform = self.add(
            "Transform",
            m_LocalRotation=turned(*turn),
            m_LocalPosition=xyz(*at),
            m_LocalScale=xyz(*scale),
            m_Father=getattr(parent, "transform", parent or NOTHING),
        )

    def add(self, kind, **fields):
        return self.file.add(kind, m_GameObject=self.ref, **fields)

    def with_mesh(self, mesh, *materials, **fields):
        self.add("MeshFilter", m_Mesh=mesh)
        self.renderer = self.add(
            "MeshRenderer", m_Materials=list(materials or [built_in(10303)]), **fields
        )
        return self


class File:
    def __init__(self, project, name):
        self.project, self.name, self.blocks, self._ids = project, name, [], itertools.count(101)

    def add(self, kind, number=None, stripped="", **fields):
        number = number or next(self._ids)
        header = f"--- !u!{CLASSES.get(kind, 999)} &{number}{stripped}"
        self.blocks.append("\n".join([header, f"{kind}:", *lines(fields, "  ")]))
        return {"fileID": number}

    def thing(self, name, **keys):
        return Thing(self, name, **keys)

    def instance(self, source, changes=(), parent=NOTHING, **more):
        """`changes` are the target, the property's path and a value or a reference."""
        listed = [
            {
                "target": {**target, "guid": source["guid"]},
                "propertyPath": path,
                "value": "" if isinstance(value, dict) else value,
                "objectReference": value if isinstance(value, dict) else NOTHING,
            }
            for target, path, value in changes
        ]
        modification = {"m_TransformParent": parent, "m_Modifications": listed, **more}
        return self.add("PrefabInstance", m_Modification=modification, m_SourcePrefab=source)

    def stripped(self, kind, instance, source):
        return self.add(
            kind, None, " stripped", m_CorrespondingSourceObject=source, m_PrefabInstance=instance
        )

    def save(self, number=100100000):
        text = "\n".join(["%YAML 1.1", "%TAG !u! tag:unity3d.com,2011:", *self.blocks, ""])
        return self.project.write(self.name, text, number)


class Project:
    def __init__(self, root):
        self.root = root
        self.scene = File(self, "Scenes/Main.unity")
        self.path = root / "Assets/Scenes/Main.unity"
        (root / "ProjectSettings").mkdir(parents=True)

    def write(self, name, content, number=2800000, **importer):
        """Write an asset and its .meta, and return a reference to one of its objects."""
        path, guid = self.root / "Assets" / name, hashlib.md5(name.encode()).hexdigest()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        meta = {"fileFormatVersion": 2, "guid": guid, "AssetImporter": importer}
        path.with_name(f"{path.name}.meta").write_text("\n".join([*lines(meta), ""]))
        return {"fileID": number, "guid": guid}

    def file(self, name):
        return File(self, name)

    def asset(self, name, kind="MonoBehaviour", **fields):
        file = self.file(name)
        file.add(kind, 11400000, **fields)
        return file.save(11400000)

    def settings(self, name, **fields):
        self.asset(f"../ProjectSettings/{name}.asset", name, **fields)

    def material(self, name, shader=LIT, keywords=(), parent=NOTHING, tiling=(1, 1, 0, 0), **given):
        def of(key):
            return {n: v for n, v in given.items() if isinstance(v, dict) and key in v}

        scale, offset = xyz(*tiling[:2]), xyz(*tiling[2:])
        properties = {
            "m_TexEnvs": [
                {n: {"m_Texture": v, "m_Scale": scale, "m_Offset": offset}}
                for n, v in of("fileID").items()
            ],
            "m_Floats": [{n: v} for n, v in given.items() if not isinstance(v, dict)],
            "m_Colors": [{n: v} for n, v in of("r").items()],
        }
        fields = {"m_Shader": shader, "m_Parent": parent, "m_ValidKeywords": list(keywords)}
        file = self.file(f"{name}.mat")
        file.add("Material", 2100000, m_Name=name, **fields, m_SavedProperties=properties)
        return file.save(2100000)

    def matte(self, name="Matte", color=(1, 1, 1)):
        return self.material(name, SIMPLE_LIT, _BaseColor=rgb(*color))

    def ambient(self, grey=0, **fields):
        """Give the scene no sky, and flat ambient light."""
        flat = {"m_SkyboxMaterial": NOTHING, "m_AmbientMode": 3, "m_AmbientSkyColor": rgb(grey)}
        self.scene.add("RenderSettings", **{**flat, **fields})

    def top_down(self, **fields):
        """Add a camera that sees 10 m of floor, with +X to the right and Unity's +Z up."""
        camera = self.scene.thing("Camera", at=(0, 10, 0), turn=(90, 0, 0))
        camera.add("Camera", orthographic=1, **{"orthographic size": 5}, **fields)
        return camera

    def open(self, **settings):
        self.scene.save()
        settings = {"msaa": 1, "bake_quality": 0.05, **settings}
        return load_scene(self.path, {f"settings.{key}": v for key, v in settings.items()})


def over(image, x, z):
    """The pixel that `top_down` has over a point, in Unity's axes."""
    return image[int((5 - z) * 10), int((x + 5) * 10)]


def world_points(scene, name):
    """The (n, 3) corners of an object's visible triangles, in Unity's axes."""
    snapshot = vars(scene)["_scene"].snapshot(0.0)
    table = snapshot.instances
    rows = np.flatnonzero((table["object"] == table.names.index(name)) & table["visible"])
    return np.vstack([snapshot.world_triangles(row).reshape(-1, 3) for row in rows]) * (1, 1, -1)
