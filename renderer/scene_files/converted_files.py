"""Writes the meshes and textures of a converted scene, when that is saved."""

from pathlib import Path

import numpy as np

from renderer.assets.gltf.writer import geometry_as_glb
from renderer.assets.image_formats import exr
from renderer.assets.images import Image
from renderer.assets.model import Model
from renderer.support.files import replacing

_MIN_ALPHA = 2e-4  # EXR is premultiplied, so an alpha of 0, which may be data, would erase colour


def write_converted(asset: Model | Image, path: Path) -> None:
    with replacing(path) as temporary:
        if isinstance(asset, Model):
            temporary.write_bytes(geometry_as_glb(asset))
            return
        pixels = asset.pixels()
        # A single pixel may be the stand-in for a faulty file, which must not be copied.
        if isinstance(asset.source, bytes) and not asset.edits and pixels.size > 4:
            temporary.write_bytes(asset.source)
        elif pixels.dtype != np.uint8:
            pixels[..., 3] = pixels[..., 3].clip(_MIN_ALPHA, 1)
            pixels[..., :3] *= pixels[..., 3:]
            exr.write(temporary, pixels[..., :3] if pixels[..., 3].min() == 1 else pixels)
        else:
            import PIL.Image

            PIL.Image.fromarray(pixels).save(temporary, "PNG", compress_level=3)
