"""Writes small text FBX files, and has fixtures that read them."""

import itertools
from contextlib import closing

import pytest

from renderer.assets.fbx import FbxReader
from renderer.assets.meshfiles.linked_files import LinkedFiles

SQUARE = [(0, 0, 0), (100, 0, 0), (100, 100, 0), (0, 100, 0)]
"""In centimetres, anticlockwise from +Z."""
_TICKS_PER_SECOND = 46186158000
_LINEAR_KEYS = 4


def properties(values):
    """An underscore stands for a space, except in a program's own names, which have a bar."""

    def row(name, value):
        items = value if isinstance(value, tuple) else (value,)
        kind = "KString" if isinstance(value, str) else "Vector3D" if items[1:] else "double"
        text = f'"{value}"' if isinstance(value, str) else ",".join(map(str, items))
        return f'P: "{name if "|" in name else name.replace("_", " ")}", "{kind}", "", "",{text}'

    return "Properties70: {\n" + "\n".join(itertools.starmap(row, values.items())) + "\n}"


def numbers(name, values):
    return f"{name}: *{len(values)} {{\na: {','.join(map(str, values))}\n}}"


def arrays(**values):
    return "\n".join(itertools.starmap(numbers, values.items()))


def layer(kind, mapping, reference, body, index=0):
    kinds = f'MappingInformationType: "{mapping}"\nReferenceInformationType: "{reference}"'
    return f"LayerElement{kind}: {index} {{\n{kinds}\n{body}\n}}"


BLENDER = "Blender (stable FBX IO) - 4.5.0 - 5.13.0"
"""A value for `creator`."""


class Fbx:
    def __init__(self, **settings):
        axes = {"UpAxis": 1, "FrontAxis": 2, "CoordAxis": 0}
        signs = {f"{name}Sign": 1 for name in axes}
        self.settings = {**axes, **signs, "UnitScaleFactor": 1, **settings}
        self.objects, self.links, self.creator = [], [], ""

    def add(self, kind, name, subtype, body="", to=None, as_property=None):
        number = len(self.objects) + 1000
        self.objects.append(f'{kind}: {number}, "{kind}::{name}", "{subtype}" {{\n{body}\n}}')
        if to is not None:
            self.link(number, to, as_property)
        return number

    def link(self, child, parent, name=None):
        self.links.append(
            f'C: "OP",{child},{parent}, "{name}"' if name else f'C: "OO",{child},{parent}'
        )

    def node(self, name, parent=0, **values):
        return self.add("Model", name, "Mesh", properties(values), parent)

    def mesh(self, node, points=SQUARE, faces=((0, 1, 2, 3),), slots=(0,), layers=()):
        corners = [i if at < len(face) - 1 else ~i for face in faces for at, i in enumerate(face)]
        uvs = [each / 100 for point in points for each in point[:2]]
        body = [
            numbers("Vertices", list(itertools.chain(*points))),
            numbers("PolygonVertexIndex", corners),
            layer("UV", "ByVertice", "Direct", numbers("UV", uvs)),
            layer("Material", "ByPolygon", "IndexToDirect", numbers("Materials", slots)),
            *layers,
        ]
        return self.add("Geometry", "shape", "Mesh", "\n".join(body), node)

    def material(self, node, name, shading="phong", **values):
        body = f'ShadingModel: "{shading}"\n{properties(values)}'
        return self.add("Material", name, "", body, node)

    def texture(self, material, slot, file, body="", **values):
        body = f'RelativeFilename: "{file}"\n{body}\n{properties(values)}'
        return self.add("Texture", file, "", body, material, slot)

    def attribute(self, node, kind, **values):
        return self.add("NodeAttribute", "", kind, properties(values), node)

    def skin(self, mesh, bones, body=""):
        """`bones` holds each one's weights by vertex, and its bind position in the mesh's node."""
        skin = self.add("Deformer", "skin", "Skin", body, mesh)
        for bone, (weights, place) in bones.items():
            turn = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0]
            cluster = arrays(
                Indexes=list(weights),
                Weights=list(weights.values()),
                Transform=[*turn, *(-each for each in place), 1],
                TransformLink=[*turn, *place, 1],
            )
            self.link(bone, self.add("Deformer", "", "Cluster", cluster, skin))

    def slider(self, mesh, shapes, percent=0):
        """`shapes` holds each one's offsets by vertex, by the percentage at which it is whole."""
        blend = self.add("Deformer", "", "BlendShape", to=mesh)
        body = f"{properties({'DeformPercent': percent})}\n{numbers('FullWeights', list(shapes))}"
        slider = self.add("Deformer", "", "BlendShapeChannel", body, blend)
        for offsets in shapes.values():
            body = arrays(Indexes=list(offsets), Vertices=list(itertools.chain(*offsets.values())))
            self.add("Geometry", "", "Shape", body, slider)
        return slider

    def take(self, name, start=0, end=0):
        """Return the layer of a new take."""
        span = {"LocalStart": start * _TICKS_PER_SECOND, "LocalStop": end * _TICKS_PER_SECOND}
        stack = self.add("AnimationStack", name, "", properties(span))
        return self.add("AnimationLayer", "", "", to=stack)

    def animate(self, take, owner, name, keys):
        """`keys` holds a number or three for each second."""
        track = self.add("AnimationCurveNode", "", "", to=take)
        self.link(track, owner, name)
        rows = [each if isinstance(each, tuple) else (each,) for each in keys.values()]
        for axis, values in zip("XYZ", zip(*rows, strict=True), strict=False):
            body = arrays(
                KeyTime=[round(each * _TICKS_PER_SECOND) for each in keys],
                KeyValueFloat=values,
                KeyAttrFlags=[_LINEAR_KEYS],
                KeyAttrDataFloat=[0] * 4,
                KeyAttrRefCount=[len(keys)],
            )
            self.add("AnimationCurve", "", "", body, track, f"d|{axis}")

    def __str__(self):
        sections = {
            "FBXHeaderExtension": f'FBXVersion: 7400\nCreator: "{self.creator}"',
            "GlobalSettings": properties(self.settings),
            "Objects": "\n".join(self.objects),
            "Connections": "\n".join(self.links),
        }
        return "; FBX 7.4.0 project file\n" + "".join(
            f"{k}: {{\n{v}\n}}\n" for k, v in sections.items()
        )


@pytest.fixture(scope="module")
def reader():
    """One process for all the files of a test module."""
    with closing(FbxReader()) as shared:
        yield shared


@pytest.fixture
def read(tmp_path, reader):
    def model_of(fbx, for_unity=False):
        (path := tmp_path / "model.fbx").write_text(str(fbx))
        return reader.load(path, LinkedFiles(path), for_unity)

    return model_of
