import time

from renderer.cli import options


def bake(
    scene: options.SceneName,
    overrides: options.Overrides = None,
    device: options.Device = None,
    glsl: options.Glsl = None,
) -> None:
    """Bake probes ahead of time. Every other command bakes on demand."""
    from renderer.api.renderer import Renderer
    from renderer.bake.cache import cache_folder
    from renderer.bake.diffuse import DiffuseBakes

    start = time.perf_counter()
    opened = options.open_scene(scene, overrides)
    snapshot = opened._snapshot(0.0)
    light = DiffuseBakes().light_for(snapshot)  # which needs no OpenGL
    if light.probes is not None:
        print(f"light probes: {len(light.probes.positions):,}")
    for volume in light.volumes:
        print(
            f"probe volume: {volume.tree.probe_count:,} probes, {volume.spacing:.3g} m apart "
            "at the finest"
        )
    if len(snapshot.reflection_probes):
        with Renderer(device=device, glsl=glsl) as renderer:
            renderer._bake(opened)
        print(f"reflection probes: {len(snapshot.reflection_probes)}")
    elif not light.key:
        print("nothing to bake: the scene has no probes")
        return
    print(f"ready after {time.perf_counter() - start:.1f} s, in {cache_folder()}")
