"""Small scenes whose pictures can be worked out by hand."""

import io
import json
from pathlib import Path

import numpy as np
from PIL import Image

from renderer.api.scene import unwrap, wrap
from renderer.assets.library import AssetLibrary
from renderer.bake.scene.static import BakeScene
from renderer.scene_files.building import build_scene
from renderer.support.memo import Memos
from renderer.validation.documents import Document
from tools.glb import Glb

ROOT = Path(__file__).resolve().parents[1]
BLACK, WHITE = [0, 0, 0], [1, 1, 1]
RED, GREEN, BLUE = [1, 0, 0], [0, 1, 0], [0, 0, 1]
MIRROR = {"base_color": WHITE, "metallic": 1.0, "smoothness": 1.0}

# The default camera looks straight down on a 10 m square. POINTS are its pixels' centres.
TOP_DOWN = {"position": [0, 10, 0], "target": [0, 0, 0], "up": [0, 0, -1], "ortho_height": 10.0}
X, Z = np.meshgrid(*[(np.arange(100) + 0.5) / 10 - 5] * 2)
POINTS = np.dstack([X, np.zeros_like(X), Z])
SUN_OVERHEAD = {"type": "directional", "direction": [0, -1, 0]}

SQUARE = np.array([[-5, 0, 5], [5, 0, 5], [5, 0, -5], [-5, 0, -5]], float)
"""What the default camera sees, anticlockwise from the bottom left."""
SQUARE_UVS = [[0, 1], [1, 1], [1, 0], [0, 0]]
SQUARE_FACES = [0, 1, 2, 0, 2, 3]


def matte(albedo=WHITE, **more):
    return {"base_color": albedo, "smoothness": 0.0, "reflectance": 0.0, **more}


def floor(material="floor", **more):
    return {"name": "floor", "mesh": "plane", "scale": [10, 1, 10], "material": material, **more}


def slab(low, high, material="floor", **more):
    position, scale = np.add(low, high) / 2, np.subtract(high, low)
    return {"mesh": "cube", "position": position, "scale": scale, "material": material, **more}


def room(low, high, materials=("floor",) * 6, wall=0.1):
    """Six slabs around a box, in the order -X, +X, -Y, +Y, -Z, +Z."""
    slabs = []
    for side, material in enumerate(materials):
        axis = side // 2
        start = np.subtract(low, wall)
        end = np.add(high, wall)
        if side % 2:
            start[axis] = high[axis]
        else:
            end[axis] = low[axis]
        slabs.append(slab(start, end, material))
    return slabs


def probe(color, position, size, blend=1.0, importance=1, **more):
    keys = {"color": color, "position": position, "size": size}
    return {**keys, "blend_distance": blend, "importance": importance, **more}


def scene_data(settings=None, materials=None, **tables):
    return {
        "settings": {"msaa": 1, "tonemap": "none", "bake_quality": 0.05, **(settings or {})},
        "environment": {"color": BLACK},
        "cameras": [TOP_DOWN],
        "materials": {"floor": matte(), **(materials or {})},
        **tables,
    }


def build(folder=Path(), **tables):
    return wrap(build_scene(Document(folder / "scene.json", scene_data(**tables)), AssetLibrary()))


def baker_of(scene):
    from renderer.bake.baker import Baker

    return Baker(BakeScene(unwrap(scene).snapshot(0)), Memos())


def cached_results(folder):
    """The files of a cache, less the plans that led to them."""
    return [each for each in folder.glob("*") if not each.name.startswith("bake-plan-")]


def write_scene(folder, **tables):
    path = folder / "scene.json"
    path.write_text(json.dumps(scene_data(**tables), default=np.ndarray.tolist, indent=1))
    return path


def at(image, x, z):
    """The pixel that the default camera has over a point."""
    return image[int((z + 5) * 10), int((x + 5) * 10)]


def rays(camera, width, height):
    """A perspective camera's ray through each pixel's centre, scaled to depth 1."""
    forward = np.subtract(camera["target"], camera["position"], dtype=float)
    forward /= np.linalg.norm(forward)
    right = np.cross(forward, [0, 1, 0])
    right /= np.linalg.norm(right)
    pitch = 2 * np.tan(np.radians(camera.get("fov", 60)) / 2) / height
    u, v = np.meshgrid(np.arange(width) + 0.5 - width / 2, height / 2 - np.arange(height) - 0.5)
    return forward + pitch * (u[..., None] * right + v[..., None] * np.cross(right, forward))


def assert_close(image, expected, tolerance=0.01):
    np.testing.assert_allclose(
        image, np.broadcast_to(expected, np.shape(image)), 0, tolerance, equal_nan=False
    )


def encoded(pixels, kind="PNG", **options):
    buffer = io.BytesIO()
    Image.fromarray(np.asarray(pixels, np.uint8)).save(buffer, kind, **options)
    return buffer.getvalue()


def square_glb(glb=None, node=None, **more):
    """A model that just fills the default camera's view."""
    glb = glb or Glb()
    given = {"POSITION": SQUARE, "NORMAL": [[0, 1, 0]] * 4, "TEXCOORD_0": SQUARE_UVS, **more}
    given = {key: value for key, value in given.items() if value is not None}
    glb.add("nodes", mesh=glb.mesh(given.pop("indices", SQUARE_FACES), **given), **(node or {}))
    return glb
