"""Writes the meshes and textures of a converted scene, when that is saved."""

from pathlib import Path

import numpy as np

from renderer.assets.gltf.writer import geometry_as_glb
from renderer.assets.image_formats import exr
from renderer.assets.images import Image
from renderer.assets.model import Model
from renderer.support.files import replacing

_LEAST_ALPHA = 2e-4  # EXR multiplies colours by alpha, which may be data and must not erase them


def write_converted(asset: Model | Image, path: Path) -> None:
    with replacing(path) as temporary:
        if isinstance(asset, Model):
            temporary.write_bytes(geometry_as_glb(asset))
            return
        pixels = asset.pixels()
        if isinstance(asset.source, bytes) and not asset.edits and pixels.size > 4:
            temporary.write_bytes(asset.source)  # one pixel may be the stand-in for a faulty file
        elif pixels.dtype != np.uint8:
            pixels[..., 3] = pixels[..., 3].clip(_LEAST_ALPHA, 1)
            pixels[..., :3] *= pixels[..., 3:]
            exr.write(temporary, pixels[..., :3] if pixels[..., 3].min() == 1 else pixels)
        else:
            import PIL.Image

            PIL.Image.fromarray(pixels).save(temporary, "PNG", compress_level=3)
