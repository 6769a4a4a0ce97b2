"""The part of a scene that is baked, and the keys under which its bakes are cached."""

from functools import cached_property
from pathlib import Path

import numpy as np

from renderer.assets.material import SurfaceMaterial
from renderer.bake.scene.materials import SlotTexture, digests_of, material_table
from renderer.bake.scene.triangles import Triangles, gather_triangles
from renderer.evaluation.flatten import Drawable
from renderer.evaluation.lights import REALTIME
from renderer.evaluation.sky import Sky
from renderer.evaluation.snapshot import Snapshot
from renderer.scene.schema.common import animates
from renderer.support.geometry import Bools, Floats, Ints, Records
from renderer.support.memo import Memos, digest


class BakeScene:
    """Its `key` is cheap to compute. Its triangles are gathered only when there is a bake."""

    def __init__(self, snapshot: Snapshot, draft_quality: float | None = None) -> None:
        self.snapshot, self.draft_quality = snapshot.rest, draft_quality
        self.sky: Sky = snapshot.rest.skies.ambient
        self._is_physical = snapshot.settings.brdf == "physical"

    @cached_property
    def static_lights(self) -> Records:
        """LIGHTs, without the keys of their shadow maps."""
        lights = self.snapshot.lights.rows[self.snapshot.lights.rows["static"]]
        lights["shadow_bias"] = lights["shadow_resolution"] = lights["shadow_layers"] = 0
        return lights

    @cached_property
    def lights(self) -> Records:
        """Those of `static_lights` that bounce."""
        return self.static_lights[self.static_lights["mode"] != REALTIME]

    @cached_property
    def rows(self) -> Ints:
        """The static instances that stop any light."""
        return np.flatnonzero(self.snapshot.static_blockers)

    @property
    def is_passing(self) -> bool:
        """Whether it is a draft or a moment of an animation, whose light is not cached on disk."""
        return self.snapshot.is_passing or self.draft_quality is not None

    @property
    def quality(self) -> float:
        return self.draft_quality or self.snapshot.settings.bake_quality

    @property
    def bounce_scales(self) -> tuple[float, float]:
        return self.snapshot.settings.albedo_boost, self.snapshot.settings.indirect_intensity

    @cached_property
    def key(self) -> str:
        planning = self.quality, self.snapshot.light_varies, self.has_fixed_panorama
        return digest(self.surfaces_key, self.lights, self.sky.digest, self.bounce_scales, planning)

    @cached_property
    def surfaces_key(self) -> str:
        """As `key`, without the lights, the sky and the quality."""
        return self._digest_with("colors")

    @cached_property
    def transfer_key(self) -> str:
        """As `surfaces_key`, without the emission factors and the colours of opaque materials."""
        return digest(self.geometry_key, self._digest_with("finish"))

    @cached_property
    def geometry_key(self) -> str:
        """As `transfer_key`, with only what decides visibility. See Digests.shape."""
        return digest(self._digest_with("shape"), np.array(self._material_numbers[0]))

    def _digest_with(self, part: str) -> str:
        def describe(each: Drawable) -> tuple[str, bool]:
            return getattr(digests_of(each.material, self._is_physical), part), each.cast_shadows

        return self.snapshot.digest_of(self.rows, describe)

    @property
    def has_fixed_panorama(self) -> bool:
        """Whether the sky is an image that keeps its sun, and does not turn."""
        environment = self.snapshot.environment
        is_fixed = environment.hdri is not None and not animates(environment, "rotation")
        return is_fixed and not self.snapshot.settings.panorama_sun

    @property
    def lightmap_texels(self) -> int:
        return self.snapshot.settings.lightmap_texels

    @cached_property
    def lightmap_key(self) -> str:
        """Empty if nothing is lightmapped."""
        if not (self.snapshot.settings.lightmaps and self.lightmapped.any()):
            return ""
        return digest(self.key, self.lightmapped, self.lightmap_texels)

    @cached_property
    def lightmapped(self) -> Bools:
        """(rows,) bool."""
        return self.snapshot.lightmappable[self.rows] & bool(self.snapshot.settings.lightmaps)

    @cached_property
    def is_traceable(self) -> bool:
        """Whether rays can draw a capture: the same objects, no fog and no custom shading."""
        snapshot, instances = self.snapshot, self.snapshot.instances
        shown = np.flatnonzero(instances["reflection_static"])
        used = [snapshot.drawables[each] for each in np.unique(instances["drawable"][shown])]
        is_custom = any(isinstance(each.material.shader, Path) or each.lightmap for each in used)
        is_same = np.array_equal(shown, self.rows) and not instances["shadows_only"][shown].any()
        return is_same and not is_custom and snapshot.environment.fog is None

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The centre and half-size of the static geometry, or of everything if there is none."""
        transforms = self.snapshot.transforms
        return transforms.bounds_of(self.rows) if len(self.rows) else transforms.bounds

    @cached_property
    def _material_numbers(self) -> tuple[list[int], list[tuple[SurfaceMaterial, bool]]]:
        """Each row's material number, and each number's material and `cast_shadows`."""
        numbers: dict[tuple[SurfaceMaterial, bool], int] = {}
        drawables = map(self.snapshot.drawable, self.rows)
        keys = ((each.material, each.cast_shadows) for each in drawables)
        return [numbers.setdefault(key, len(numbers)) for key in keys], list(numbers)

    @cached_property
    def materials(self) -> tuple[Records, list[SlotTexture]]:
        cookies = self.snapshot.lights.cookies
        return material_table(self._material_numbers[1], self._is_physical, cookies)

    def triangles(self) -> Triangles:
        numbers = np.array(self._material_numbers[0], np.int32)
        return gather_triangles(self.snapshot, self.rows, numbers, self.materials[0])

    def kept_triangles(self, kept: Memos) -> Triangles:
        return kept.get("triangles", self.geometry_key, self.triangles)
