from pathlib import Path
from typing import Annotated

from typer import Option

from renderer.cli import options
from renderer.support.errors import InputError


def reference(
    scene: options.SceneName,
    out: Annotated[Path, Option("--out", "-o", metavar="OUT", help=".png, .jpg, .exr or .npy.")],
    samples: Annotated[
        int, Option(metavar="N", min=1, max=1 << 20, help="Paths for each pixel.")
    ] = 64,
    error: Annotated[
        Path | None,
        Option(metavar="MAP", help="Also write a .png or .jpg of where `shot` differs from it."),
    ] = None,
    size: options.Size = options.DEFAULT_SIZE,
    camera: options.CameraName = None,
    time: options.Time = 0.0,
    overrides: options.Overrides = None,
    device: options.Device = None,
    glsl: options.Glsl = None,
) -> None:
    """Path-trace the view that `shot` draws. An .exr or .npy needs no OpenGL."""
    from contextlib import ExitStack

    import numpy as np

    from renderer.api import image_files
    from renderer.reference import reference_of
    from renderer.reference.error_map import error_map
    from renderer.support import progress

    suffix = image_files.checked_suffix(out)
    if suffix == ".json":
        raise InputError(f"{out}: a reference is a picture; end its name in .png, .exr or .npy")
    if error and image_files.checked_suffix(error) not in image_files.DISPLAY_SUFFIXES:
        raise InputError(f"{error}: the map is for the eye; end its name in .png or .jpg")
    if error and error.resolve() == out.resolve():
        raise InputError(f"{error}: the map would replace the picture; give it another name")
    opened = options.open_scene(scene, overrides, camera)
    snapshot = opened.snapshot(time)
    view, settings = opened.view(camera, options.parse_size(size), snapshot), snapshot.settings
    has_alpha = settings.transparent_background and suffix != ".npy"
    if has_alpha and suffix in (".jpg", ".jpeg"):
        raise InputError(f"{out}: JPEG cannot hold a transparent background; use .png")
    with ExitStack() as stack:
        if error or suffix in image_files.DISPLAY_SUFFIXES:  # first, since it may fail
            from renderer.api.render_context import RenderContext
            from renderer.passes.post.traced import TracedPostPass

            context = stack.enter_context(RenderContext(device, glsl))
        frame = context.render(opened, camera, view.size, time, "lit").radiance if error else None
        tracer = reference_of(snapshot)
        with progress.total("Path tracing"):
            radiance, coverage, _ = tracer.picture(view, samples)
        pixels = np.dstack([radiance, coverage])
        if suffix in image_files.DISPLAY_SUFFIXES:
            with context.current():
                shown = TracedPostPass(context.gpu).run(radiance, coverage, view, settings)
                pixels = shown.read(4, "f1")
        image_files.write(out, np.ascontiguousarray(pixels[..., : 3 + has_alpha]))
        if error and frame is not None:
            image_files.write(error, error_map(frame[..., :3], radiance, samples))
