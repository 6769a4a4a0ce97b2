"""The renderer that programs hold."""

import os
from pathlib import Path
from typing import Self

from renderer.api.frame import Frame
from renderer.api.render_context import RenderContext
from renderer.api.scene import Scene, unwrap
from renderer.gpu.device.targets import Size
from renderer.scene import schema
from renderer.support import limits
from renderer.support.errors import ArgumentError, InputError
from renderer.validation.values import Number, Vector, shown


def _checked_size(size: object) -> Size:
    sides = Vector(Number(1, whole=True), 2).convert(size)
    if sides is None:
        raise InputError(f"a size is a width and a height in whole pixels, not {shown(size)}")
    limits.IMAGE_SIDE.check(max(sides), "the size", "use a smaller one")
    return sides[0], sides[1]


class Renderer:
    """Draws scenes with no window. It belongs to the thread and process that made it.

    `device` picks an EGL device by its index in `renderer doctor`. `glsl` is a copy of the shaders
    to use in place of the built-in ones.
    """

    def __init__(
        self,
        size: tuple[int, int] = (1280, 720),
        *,
        device: int | None = None,
        glsl: str | os.PathLike[str] | None = None,
    ) -> None:
        self.size = size
        self._context = RenderContext(device, None if glsl is None else Path(glsl))

    @property
    def size(self) -> tuple[int, int]:
        """Width and height of the frames to come."""
        return self._size

    @size.setter
    def size(self, size: tuple[int, int]) -> None:
        self._size = _checked_size(size)

    def render(
        self,
        scene: Scene,
        camera: str | schema.Camera | None = None,
        time: float = 0.0,
        *,
        view: str = "lit",
    ) -> Frame:
        """Draw the scene as it now is, at a time in seconds, first baking whatever it needs.

        `camera` defaults to the scene's first, or to one that frames it. `view` is as for `--view`.
        """
        if not isinstance(scene, Scene):
            raise InputError(
                f"render takes a Scene, not {shown(scene)}; open a file with load_scene"
            )
        if not isinstance(camera, str | schema.Camera | None):
            raise ArgumentError(
                f"camera takes a name or a Camera(position=..., target=...), not {shown(camera)}"
            )
        if not hasattr(time, "__float__"):
            raise ArgumentError(f"time takes a number of seconds, not {shown(time)}")
        return Frame(self._context.render(unwrap(scene), camera, self._size, time, view))

    def close(self) -> None:
        """Free the context. Frames that are still held keep their `color`, `hdr` and `alpha`."""
        self._context.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def context_of(renderer: Renderer) -> RenderContext:
    return vars(renderer)["_context"]
