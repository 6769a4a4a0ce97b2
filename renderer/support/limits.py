"""Every limit, in one place. Each is checked before the memory that it guards is taken."""

from dataclasses import dataclass

from renderer.support.errors import InputError


@dataclass(frozen=True)
class Limit:
    maximum: int
    what: str

    def check(self, count: float, place: object, remedy: str = "use fewer") -> None:
        if count > self.maximum:
            raise InputError(
                f"{place}: {count:,.0f} {self.what} is over the limit of {self.maximum:,}; {remedy}"
            )


IMAGE_SIDE = Limit(16_384, "pixels on a side of a picture")
IMAGE_SAMPLES = Limit(300_000_000, "samples in a picture (pixels × supersample² × msaa)")
TEXTURE_SIDE = Limit(16_384, "pixels on a side of a texture")
TEXT_BYTES = Limit(256 << 20, "bytes in a scene, shot script or shader")
FILE_BYTES = Limit(4 << 30, "bytes in a model, buffer or image")
TRIANGLES = Limit(50_000_000, "triangles in a model")
ACCESSOR_VALUES = Limit(450_000_000, "values in a glTF accessor")
BAKED_TRIANGLES = Limit(10_000_000, "static triangles in a bake")
INSTANCES = Limit(2_000_000, "mesh instances")
PARTICLES = Limit(1_000_000, "live particles in an emitter")
LIGHTS = Limit(50_000, "point, spot and area lights")  # llvmpipe ends a loop after 65,535 turns
DIRECTIONAL_LIGHTS = Limit(8, "directional lights")
REFLECTION_PROBES = Limit(1_024, "reflection probes")
LIGHT_PROBES = Limit(100_000, "light probes")
PROBE_VOLUMES = Limit(8, "adaptive probe volumes")
VOLUME_PROBES = Limit(2_000_000, "probes in an adaptive volume")
NESTING = Limit(256, "levels of parents or includes")
UNITY_OBJECTS = Limit(2_000_000, "objects and components in a Unity scene")
FRAMES = Limit(1_000_000, "frames in a shot script")
MIRRORS = 4
"""The largest value of `settings.mirrors`."""
