"""The left side of a split view: the scene as it is being edited, under other settings."""

from typing import Any

from renderer.evaluation.snapshot import Snapshot
from renderer.gpu.device.context import Gpu
from renderer.scene import schema
from renderer.scene.schema.world import with_preset
from renderer.scene_files.building import OpenScene, build_scene
from renderer.support.memo import Memo
from renderer.validation.table import plain
from renderer.viewer.model.session import EditSession
from renderer.viewer.render.viewport_image import ViewportImage


class Comparison:
    def __init__(self, session: EditSession, gpu: Gpu, settings: dict[str, Any]) -> None:
        self._session, self._settings = session, settings
        self._copy = Memo[OpenScene]()
        self._scene = session.scene
        self.image = ViewportImage(gpu, lambda: self._scene)
        self.split = 0.5
        """Where the sides meet, as a share of the picture's width."""

    def snapshot(self, edited: Snapshot) -> Snapshot:
        """Return the counterpart of a snapshot of the edited scene."""
        self._scene = self._copy.get(edited.rest, self._copy_scene)
        return self._scene.snapshot(edited.time)

    def _copy_scene(self) -> OpenScene:
        document = self._session.scene.as_document(settings=self._settings)
        return build_scene(document, self._session.assets)

    def captions(self) -> tuple[str, str]:
        """Return the keys in which the left and the right side differ, with the values of each."""
        sides = schema.Settings(**self._settings), self._session.scene.settings
        given = plain(sides[0]).keys() | plain(sides[1]).keys()
        left, right = map(with_preset, sides)
        keys = [key for key in sorted(given) if getattr(left, key) != getattr(right, key)]
        if not keys:
            return "As it was", "Now change a setting"
        first, second = (
            "\n".join(f"{key} = {getattr(side, key)}" for key in keys) for side in (left, right)
        )
        return first, second
