"""The part of the window that shows the scene, and drawing lines over it."""

from dataclasses import dataclass

import numpy as np
from imgui_bundle import imgui

from renderer.evaluation.view import View
from renderer.support.geometry import Floats, Ints

_MAX_DOTS = 2000


@dataclass(frozen=True)
class Viewport:
    view: View
    corner: tuple[float, float]
    size: tuple[float, float]
    """In the window's units, which on some screens are not pixels."""

    @property
    def middle(self) -> tuple[float, float]:
        return self.corner[0] + self.size[0] / 2, self.corner[1] + self.size[1] / 2

    def _clip(self, points: Floats) -> Floats:
        matrix = self.view.clip_from_world
        return np.asarray(points, float) @ matrix[:, :3].T + matrix[:, 3]

    def _on_screen(self, clip: Floats) -> Floats:
        return self.corner + (clip[..., :2] / clip[..., 3:] * [0.5, -0.5] + 0.5) * self.size

    def project(self, points: Floats) -> tuple[Ints, Floats]:
        """Return the indices of the points that are in view, and where they are in the window."""
        seen, pixels = self.view.project(points)
        return seen, self.from_pixels(pixels)

    def from_pixels(self, pixels: Floats) -> Floats:
        return self.corner + pixels / self.view.size * self.size

    def in_pixels(self, place: imgui.ImVec2) -> Floats:
        """Return a place in the window as the view's pixel coordinates."""
        return (np.array([place.x, place.y]) - self.corner) / self.size * self.view.size

    def pixel_at(self, place: imgui.ImVec2) -> tuple[int, int]:
        x, y = (
            np.clip(self.in_pixels(place), 0, np.subtract(self.view.size, 1)).astype(int).tolist()
        )
        return x, y

    def lines(self, segments: Floats, color: int, width: float = 1.0) -> None:
        """Draw (n, 2, 3) segments in world space, clipped to the near plane."""
        clip = self._clip(segments)
        depth = clip[..., 2] + clip[..., 3]  # below 0 in front of the near plane
        clip = clip[(depth > 0).any(axis=1)]
        depth = depth[(depth > 0).any(axis=1)]
        with np.errstate(divide="ignore", invalid="ignore"):
            crossing = clip + (clip[:, ::-1] - clip) * (depth / (depth - depth[:, ::-1]))[..., None]
        draw_list = imgui.get_window_draw_list()
        for start, end in self._on_screen(np.where(depth[..., None] < 0, crossing, clip)).tolist():
            draw_list.add_line(start, end, color, width)

    def dots(self, points: Floats, color: int, radius: float) -> None:
        draw_list = imgui.get_window_draw_list()
        for place in self.project(points)[1][:_MAX_DOTS].tolist():
            draw_list.add_circle_filled(place, radius, color, 8)
