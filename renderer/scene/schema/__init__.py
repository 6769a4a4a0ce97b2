"""The scene file's tables. Their docstrings are the scene reference and the viewer's tooltips."""

from typing import Annotated, Any

from pydantic import Field

from renderer.scene.schema.cameras import Camera
from renderer.scene.schema.common import Entry
from renderer.scene.schema.lights import Light, LightArray
from renderer.scene.schema.materials import Material
from renderer.scene.schema.objects import NodeOverride, Object, Particles, ProxyVolume
from renderer.scene.schema.probes import LightProbeGroup, ProbeVolume, ReflectionProbe
from renderer.scene.schema.shaders import Effect
from renderer.scene.schema.unity import UnityBase
from renderer.scene.schema.world import Environment, Fog, Settings
from renderer.validation.table import Table
from renderer.validation.values import Choice, RawTable

SINGLE_TABLES: dict[str, type[Table]] = {"settings": Settings, "environment": Environment}
COLLECTIONS: dict[str, type[Entry]] = {
    "cameras": Camera,
    "materials": Material,
    "objects": Object,
    "lights": Light,
    "light_arrays": LightArray,
    "reflection_probes": ReflectionProbe,
    "light_probe_groups": LightProbeGroup,
    "probe_volumes": ProbeVolume,
    "effects": Effect,
}


class SceneFile(Table):
    """A scene for forward-plus-renderer."""

    version: Annotated[int, Choice(1)] = 1
    """The version of the format."""
    unity: UnityBase | None = None
    settings: Settings = Field(default_factory=Settings)
    environment: Environment = Field(default_factory=Environment)
    cameras: tuple[Camera, ...] = ()
    materials: dict[str, Material] = Field(default_factory=dict)
    objects: tuple[Object, ...] = ()
    lights: tuple[Light, ...] = ()
    light_arrays: tuple[LightArray, ...] = ()
    reflection_probes: tuple[ReflectionProbe, ...] = ()
    light_probe_groups: tuple[LightProbeGroup, ...] = ()
    probe_volumes: tuple[ProbeVolume, ...] = ()
    effects: tuple[Effect, ...] = ()
    scenarios: dict[str, Annotated[Any, RawTable()]] = Field(default_factory=dict)
    """Named sets of values, with keys as for `--set`. `settings.scenario` shows or blends them."""
