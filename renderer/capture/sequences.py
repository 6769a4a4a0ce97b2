"""The frames of a shot that moves: through time, along a path, or round a turntable."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from renderer.capture.jobs import Job, Scenes
from renderer.capture.script import Shot, Turntable
from renderer.evaluation.view import View
from renderer.support.geometry import Floats, compose, rotation_from_euler
from renderer.validation.table import plain

CameraKeys = dict[str, Any]

_TURNTABLE_SECONDS = 4.0


def frame_count(shot: Shot) -> int:
    if shot.path and shot.duration is None:
        seconds = max(shot.path[-1].time - shot.time, 0)
        return math.floor(seconds * shot.fps + 1e-6) + 1  # its last keyframe is shown too
    return max(round((shot.duration or _TURNTABLE_SECONDS) * shot.fps), 1)


def frames(scenes: Scenes, shot: Shot, still: Job, count: int) -> list[Job]:
    still = replace(still, starts_inside=still.from_inside)
    scene = scenes.get(still)
    snapshot = scene.snapshot(still.time)
    view = scene.view(still.chosen_camera(), still.size, snapshot)
    cameras = [_along_path(shot, view) if shot.path else still.camera] * count
    if shot.turntable:
        poses = _orbit(shot.turntable, view, snapshot.transforms.bounds[0], count)
        cameras = [{**_lens(view), "pose": pose} for pose in poses.tolist()]
    return [
        replace(still, camera=camera, time=shot.time + number / shot.fps)
        for number, camera in enumerate(cameras)
    ]


def _lens(view: View) -> CameraKeys:
    """Return all the keys of a camera that are not about its place."""
    planes = {"near": view.near, "far": view.far}
    if view.orthographic:
        return {"ortho_height": view.window[3] - view.window[2], **planes}
    (fx, _, cx), (_, fy, cy), _ = view.intrinsics.tolist()
    return {"intrinsics": {"fx": fx, "fy": fy, "cx": cx, "cy": cy}, **planes}


def _along_path(shot: Shot, view: View) -> CameraKeys:
    """Return a camera that follows the path, with the scene's lens unless it gives a fov."""
    zooms = any(key.fov for key in shot.path)
    return {
        **({"near": view.near, "far": view.far} if zooms else _lens(view)),
        "target": [0, 0, -1],
        "keyframes": plain(shot.path),
        "interpolation": "smooth",
        "loop": False,
    }


def _orbit(turntable: Turntable, view: View, scene_center: Floats, count: int) -> Floats:
    if turntable.center is None:
        ahead = max(float((scene_center - view.position) @ view.forward), 0)
        center = view.position + ahead * view.forward
    else:
        center = np.array(turntable.center)
    angles = np.outer(np.arange(count) / count, (0, turntable.degrees, 0))
    turns = rotation_from_euler(angles)
    return compose(center - turns @ center, turns, np.ones(3)) @ view.world_from_view
