from typing import Annotated

from typer import Option

from renderer.cli import options
from renderer.support.errors import collected_warnings, warn


def check(
    scene: options.SceneName,
    overrides: options.Overrides = None,
    shaders: Annotated[
        bool, Option("--shaders", help="Compile its shaders too. That needs OpenGL.")
    ] = False,
    device: options.Device = None,
    glsl: options.Glsl = None,
) -> None:
    """Find the mistakes in a scene, and warn of doubtful lighting. No OpenGL is needed."""
    from renderer.api.shader_check import compile_shaders, shaded_tables, shader_warnings
    from renderer.indirect.tetrahedra import all_positions
    from renderer.lint.lighting import lint_lighting
    from renderer.lint.reflections import unprobed_shiny_objects

    with collected_warnings() as warnings:
        opened = options.open_scene(scene, overrides)
        snapshot = opened.snapshot(0.0)
        all_positions(snapshot.light_probe_groups)
        drawables = snapshot.drawables.items
        textures = [texture for each in drawables for texture in each.material.textures.values()]
        textures += [each.lightmap for each in drawables if each.lightmap]
        for image in dict.fromkeys(texture.image for texture in textures if texture):
            image.pixels()
        problems = lint_lighting(snapshot) + unprobed_shiny_objects(snapshot)
        for message in opened.document.describe(problems):
            warn(message)
        if shaders:
            compile_shaders(opened, device, glsl)
        else:
            for message in shader_warnings(opened, glsl):
                warn(message)
    files = {path for _, _, path in shaded_tables(opened)}
    triangles = sum(
        len(drawables[index].mesh.triangles) for index in snapshot.instances["drawable"].tolist()
    )
    counts = {
        "objects": len(opened.objects),
        "triangles": triangles,
        "lights": len(snapshot.lights.rows),
        "reflection probes": len(snapshot.reflection_probes),
        **({"shaders": len(files)} if shaders else {}),
        "warnings": len(warnings),
    }
    listed = [f"{count:,} {name[:-1] if count == 1 else name}" for name, count in counts.items()]
    print(f"ok: {', '.join(listed)}")
    if files and not shaders:
        print("Its shaders were not compiled, since that needs OpenGL; --shaders does it.")
