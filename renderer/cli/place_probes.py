from pathlib import Path
from typing import Annotated

from typer import Option

from renderer.cli import options
from renderer.support.errors import InputError


def place_probes(
    scene: options.SceneName,
    output: Annotated[
        Path | None, Option("--output", "-o", help="A new scene file. Default: SCENE itself.")
    ] = None,
) -> None:
    """Find the rooms, and write a reflection probe for each into the scene file, to edit."""
    from renderer.bake.analysis.cover import rooms_of
    from renderer.indirect.placement import placed_probes, settings_for_written_probes
    from renderer.support.files import bundled
    from renderer.validation.documents import SUFFIXES

    opened = options.open_scene(scene, None)
    source, snapshot = opened.document.path, opened.snapshot(0.0)
    is_bundled = source.resolve().is_relative_to(bundled("scenes"))
    if output is None and (is_bundled or source.suffix.lower() not in SUFFIXES):
        raise InputError(f"{scene}: this is not a scene file of yours; name a new one with -o")
    if output is not None and output.exists() and not output.samefile(source):
        raise InputError(f"{output}: it exists already; choose another name")
    rooms = rooms_of(snapshot)
    probes = placed_probes(rooms, snapshot.reflection_probes)
    if not probes:
        reason = "every room has a probe" if len(rooms) else "no static room or ground was found"
        print(f"nothing written: {reason}")
        return
    for probe in probes:
        opened.insert(probe)
    for key, value in settings_for_written_probes(snapshot.settings).items():
        setattr(opened.settings, key, value)
    opened.save((output or source).absolute())
    print(f"wrote {', '.join(str(each.name) for each in probes)} to {output or source}")
