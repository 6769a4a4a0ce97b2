import json
import re
from typing import Annotated

from typer import Option

from renderer.cli import options
from renderer.support.errors import InputError


def explain(
    scene: options.SceneName,
    pixel: Annotated[str, Option(metavar="X,Y", help="Counted from the top left, as in the shot.")],
    as_json: Annotated[bool, Option("--json", help="For programs.")] = False,
    reference: Annotated[
        bool, Option("--reference", help="Give each part's path-traced value too.")
    ] = False,
    size: options.Size = options.DEFAULT_SIZE,
    camera: options.CameraName = None,
    time: options.Time = 0.0,
    overrides: options.Overrides = None,
    device: options.Device = None,
    glsl: options.Glsl = None,
) -> None:
    """Say why a pixel has its colour."""
    from renderer.api.explain import explain_pixel, sections, with_reference
    from renderer.api.render_context import RenderContext
    from renderer.reference import reference_of

    place = re.fullmatch(r"\s*(\d{1,9})\s*[,x]\s*(\d{1,9})\s*", pixel)
    if not place:
        raise InputError(f"--pixel {pixel}: expected two whole numbers, such as 640,360")
    sides = options.parse_size(size)
    opened = options.open_scene(scene, overrides, camera)
    snapshot = opened.snapshot(time)
    view = opened.view(camera, sides, snapshot)
    with RenderContext(device, glsl) as context, context.current() as pipeline:
        context.fallbacks.check(snapshot)
        report = explain_pixel(pipeline, snapshot, view, (int(place[1]), int(place[2])))
    if reference:
        report = with_reference(report, reference_of(snapshot), view)
    if as_json:
        print(json.dumps(report, indent=1))
        return
    for title, rows in sections(report):
        print(title, *(f"  {label:<22} {value}".rstrip() for label, value in rows), sep="\n")
