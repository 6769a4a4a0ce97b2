"""The view modes: the finished picture, single terms of the light, and debug views."""

from dataclasses import dataclass

from renderer.gpu.device.inputs import defined
from renderer.support.errors import InputError, suggest


@dataclass(frozen=True)
class ViewMode:
    about: str
    terms: tuple[float, ...] = (1, 1, 1, 1, 1)
    """How much of the direct light, indirect diffuse, indirect specular and emission shows,
    and of what is behind glass."""
    debug: str | None = None
    """The define for glsl/core/debug_views.glsl, which then replaces every material."""
    spheres: bool = False
    geometric: bool = False
    """Whether it comes from the geometry pass, with no lighting at all."""
    edges: bool = False
    """Whether that pass draws the edges of triangles, in place of their faces."""

    with_sky: bool = False
    """Whether the sky and the fog belong in it."""
    with_effects: bool = False
    only_pixel: tuple[int, int] | None = None
    """If given, only this pixel, counted from the top left, and those around it are shaded."""
    is_stand_in: bool = False
    """Whether it uses few and small shaders, to be shown while the full ones compile."""

    @property
    def defines(self) -> frozenset[str]:
        debug = frozenset({"DEBUG_VIEW", self.debug} if self.debug else ())
        return debug | defined(STAND_IN=self.is_stand_in)

    @property
    def shows_reflections(self) -> bool:
        return bool(self.terms[2]) and not (self.debug or self.is_stand_in)

    def scissor(self, size: tuple[int, int], supersample: int) -> tuple[int, int, int, int]:
        """Return the part of a target to draw: left, bottom, width and height."""
        if self.only_pixel is None:
            return 0, 0, *size
        x, y = self.only_pixel
        left, bottom = x * supersample - 1, size[1] - (y + 1) * supersample - 1  # SRAA reads them
        return max(left, 0), max(bottom, 0), supersample + 2, supersample + 2


VIEWS = {
    "lit": ViewMode("The finished picture", with_sky=True, with_effects=True),
    "direct": ViewMode("Light straight from the lights", (1, 0, 0, 0, 1)),
    "indirect_diffuse": ViewMode("Light from probes, lightmaps and the sky", (0, 1, 0, 0, 1)),
    "indirect_specular": ViewMode("Reflections", (0, 0, 1, 0, 1)),
    "emission": ViewMode("What surfaces give off", (0, 0, 0, 1, 1)),
    "albedo": ViewMode("Base colour", debug="VIEW_ALBEDO"),
    "occlusion": ViewMode("Occlusion textures and SSAO", debug="VIEW_OCCLUSION"),
    "tiles": ViewMode(
        "Lights in each tile, and as a dot its probes: blue is 1, red 32", debug="VIEW_TILES"
    ),
    "probe_weights": ViewMode(
        "A colour for each reflection probe; dark is the sky", debug="VIEW_PROBE_WEIGHTS"
    ),
    "probes": ViewMode(
        "Light probes as balls: magenta is invalid, a yellow rim relocated",
        spheres=True,
        with_sky=True,
    ),
    "bricks": ViewMode(
        "Probe volume bricks by level: red is the finest, then green, blue", debug="VIEW_BRICKS"
    ),
    "texels": ViewMode(
        "Lightmap texels by size: red is 1 cm, then green 2, purple 4", debug="VIEW_TEXELS"
    ),
    "depth": ViewMode("Metres along the camera's axis", geometric=True),
    "normal": ViewMode("World-space normals", geometric=True),
    "object_id": ViewMode("Which object each pixel shows", geometric=True),
    "wireframe": ViewMode("Every triangle's edges, hidden ones too", geometric=True, edges=True),
}


def view_mode(name: str) -> ViewMode:
    if name not in VIEWS:
        raise InputError(f"there is no view '{name}'; {suggest(str(name), VIEWS)}")
    return VIEWS[name]
