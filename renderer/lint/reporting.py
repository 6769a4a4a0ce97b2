"""Warns of a scene's fallbacks, again only if its instances, probes or light count change."""

from collections.abc import Callable

from renderer.evaluation.snapshot import Snapshot
from renderer.lint.lighting import fallbacks
from renderer.support.memo import Memo


class FallbackReporter:
    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn, self._checked = warn, Memo[list[None]]()

    def check(self, snapshot: Snapshot) -> None:
        probes = snapshot.probe_volumes, snapshot.light_probe_groups
        inputs = snapshot.instances, probes, len(snapshot.lights.rows)
        self._checked.get(inputs, lambda: [self._warn(str(each)) for each in fallbacks(snapshot)])
