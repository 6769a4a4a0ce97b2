"""Writes the meshes and textures of a converted scene, when that is saved."""

from pathlib import Path

import numpy as np

from renderer.assets.gltf.writer import geometry_as_glb
from renderer.assets.image_formats import exr
from renderer.assets.images import Image
from renderer.assets.model import Model
from renderer.support.files import replacing


def write_converted(asset: Model | Image, path: Path) -> None:
    with replacing(path) as temporary:
        if isinstance(asset, Model):
            temporary.write_bytes(geometry_as_glb(asset))
        elif isinstance(asset.source, bytes) and not asset.edits:
            temporary.write_bytes(asset.source)
        elif (pixels := asset.pixels()).dtype != np.uint8:
            # Whatever it is called, since a file's first bytes decide how it is read.
            is_opaque = (pixels[..., 3] == 1).all()
            pixels[..., :3] *= pixels[..., 3:]
            exr.write(temporary, pixels[..., :3] if is_opaque else pixels)
        else:
            import PIL.Image

            PIL.Image.fromarray(pixels).save(temporary, "PNG", compress_level=3)
