"""Writes small text FBX files."""

import itertools

SQUARE = [(0, 0, 0), (100, 0, 0), (100, 100, 0), (0, 100, 0)]
"""In centimetres, anticlockwise from +Z."""


def properties(values):
    def row(name, value):
        numbers = value if isinstance(value, tuple) else (value,)
        kind = "Vector3D" if len(numbers) == 3 else "double"
        return f'P: "{name.replace("_", " ")}", "{kind}", "", "",{",".join(map(str, numbers))}'

    return "Properties70: {\n" + "\n".join(itertools.starmap(row, values.items())) + "\n}"


def numbers(name, values):
    return f"{name}: *{len(values)} {{\na: {','.join(map(str, values))}\n}}"


def layer(kind, mapping, reference, body):
    kinds = f'MappingInformationType: "{mapping}"\nReferenceInformationType: "{reference}"'
    return f"LayerElement{kind}: 0 {{\n{kinds}\n{body}\n}}"


class Fbx:
    def __init__(self, **settings):
        axes = {"UpAxis": 1, "FrontAxis": 2, "CoordAxis": 0}
        signs = {f"{name}Sign": 1 for name in axes}
        self.settings = {**axes, **signs, "UnitScaleFactor": 1, **settings}
        self.objects, self.links = [], []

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

    def mesh(self, node, points=SQUARE, faces=((0, 1, 2, 3),), slots=(0,)):
        corners = [i if at < len(face) - 1 else ~i for face in faces for at, i in enumerate(face)]
        uvs = [each / 100 for point in points for each in point[:2]]
        body = [
            numbers("Vertices", list(itertools.chain(*points))),
            numbers("PolygonVertexIndex", corners),
            layer("UV", "ByVertice", "Direct", numbers("UV", uvs)),
            layer("Material", "ByPolygon", "IndexToDirect", numbers("Materials", slots)),
        ]
        return self.add("Geometry", "shape", "Mesh", "\n".join(body), node)

    def material(self, node, name, **values):
        return self.add("Material", name, "", f'ShadingModel: "phong"\n{properties(values)}', node)

    def texture(self, material, slot, file):
        self.add("Texture", file, "", f'RelativeFilename: "{file}"', material, slot)

    def __str__(self):
        sections = {
            "FBXHeaderExtension": "FBXVersion: 7400",
            "GlobalSettings": properties(self.settings),
            "Objects": "\n".join(self.objects),
            "Connections": "\n".join(self.links),
        }
        return "; FBX 7.4.0 project file\n" + "".join(
            f"{k}: {{\n{v}\n}}\n" for k, v in sections.items()
        )
