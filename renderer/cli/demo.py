from pathlib import Path
from typing import Annotated

from typer import Argument

from renderer.cli import options
from renderer.cli.shot import shot
from renderer.cli.view import open_viewer


def demo(
    scene: Annotated[str, Argument(metavar="[NAME]", help="Another bundled scene.")] = "lounge",
    size: options.Size = options.DEFAULT_SIZE,
    overrides: options.Overrides = None,
) -> None:
    """Open the showcase in the viewer. With no display, write demo.png instead."""
    from renderer.scene_files.loading import bundled_scenes
    from renderer.support.errors import NoDisplay

    path = str(bundled_scenes().get(scene, scene))
    try:
        open_viewer(path, size, overrides=overrides, with_panels=False)
    except NoDisplay:
        print(
            "There is no display, so the scene goes to demo.png. The first time, it is baked.",
            flush=True,
        )
        shot(path, Path("demo.png"), size, overrides=overrides)
        print(f"Wrote {Path('demo.png').absolute()}")
