import time

from renderer.cli import options


def bake(
    scene: options.SceneName,
    overrides: options.Overrides = None,
    device: options.Device = None,
    glsl: options.Glsl = None,
) -> None:
    """Bake probes and lightmaps ahead of time. Every other command bakes on demand."""
    from renderer.api.render_context import RenderContext
    from renderer.bake.cache import cache_folder
    from renderer.bake.scheduler import BakeScheduler
    from renderer.indirect.placement import PlacedProbes

    start = time.perf_counter()
    opened = options.open_scene(scene, overrides)
    snapshot = opened.snapshot(0.0)
    baked = BakeScheduler().lighting_for(snapshot)  # which needs no OpenGL
    if baked.probes is not None:
        print(f"light probes: {len(baked.probes.positions):,}")
    if baked.lightmap is not None:
        print(f"lightmap: {len(baked.lightmap.colors):,} texels")
    for volume in baked.volumes:
        print(
            f"probe volume: {volume.tree.probe_count:,} probes, {volume.spacing:.3g} m apart "
            "at the finest"
        )
    probes = PlacedProbes().added_to(snapshot, baked.rooms).reflection_probes
    if len(probes):
        with RenderContext(device, glsl) as context:
            context.bake(opened)
        print(f"reflection probes: {len(probes)}")
    elif not baked.key:
        print("nothing to bake: the scene has no probes")
        return
    print(f"ready after {time.perf_counter() - start:.1f} s, in {cache_folder()}")
