"""The work that all the products of one bake share. Each piece is done when first needed."""

from functools import cached_property

from renderer.bake.geometry import BakeGeometry
from renderer.bake.layout import BrickPlanner
from renderer.bake.lightmap.charts import Charts
from renderer.bake.radiosity import RadiositySolution, solve_radiosity
from renderer.bake.scene import BakeScene
from renderer.evaluation.lights import BAKED
from renderer.probes.bricks import BrickTree
from renderer.probes.lightmap import Lightmap
from renderer.scene import schema
from renderer.support.memo import Memo, digest


class Baker:
    def __init__(self, scene: BakeScene, kept: Memo[BakeGeometry]) -> None:
        """`kept` has the last bake's geometry, and is left with this one's."""
        self.scene = scene
        self.geometry = kept.get(scene.geometry_key, lambda: BakeGeometry(scene))
        self.geometry.recolor(scene)
        self.baked_lights = scene.lights[scene.lights["mode"] == BAKED]
        self.lightmap: Lightmap | None = None
        """Set once it is baked or loaded. A volume is then fitted to it."""

    @cached_property
    def radiosity(self) -> RadiositySolution:
        return solve_radiosity(self.scene, self.geometry)

    @cached_property
    def charts(self) -> Charts:
        scene, triangles = self.scene, self.geometry.triangles
        chosen = scene.snapshot.lightmappable
        inputs = digest(chosen[scene.rows])
        return self.geometry.keep("charts", inputs, lambda: Charts(scene, triangles, chosen))

    def plan_bricks(self, volume: schema.ProbeVolume, name: str) -> BrickTree:
        bounds, geometry = self.scene.bounds, self.geometry
        inputs = digest(volume.center, volume.size, volume.min_spacing, volume.max_probes, bounds)
        return geometry.keep(
            name, inputs, lambda: BrickPlanner(volume, bounds, geometry.detail).plan(name)
        )
