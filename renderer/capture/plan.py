"""From a shot script to jobs. Every mistake in it is found here, before anything is drawn."""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from renderer.capture.jobs import Job, Scenes
from renderer.capture.script import MOVIES, Shared, Shot, ShotScript, Turntable
from renderer.passes.views import view_mode
from renderer.pipeline import check_picture_size
from renderer.scene import schema
from renderer.scene.documents import Document
from renderer.scene.scene import find_scene
from renderer.scene.table import Problem, plain
from renderer.scene.values import ANY_NUMBER, Number
from renderer.support import geometry, limits
from renderer.support.errors import InputError, missing_extra
from renderer.support.files import locate

_TURNTABLE_SECONDS = 4.0
_MOST_SWEPT = 1024
_JOB_KEYS = ("time", "view", "camera")
_RANGE_KEYS = {"from", "to", "steps"}
_NAME_PART = re.compile(r'[^.<>:"|?*\\/\x00-\x1f][^<>:"|?*\\/\x00-\x1f]{0,150}')


@dataclass(frozen=True)
class PlannedShot:
    shot: Shot
    """With the script's shared keys filled in."""
    jobs: list[Job]
    labels: list[str]
    """For a sweep: the caption of each job's picture."""
    columns: int = 1

    @property
    def assembled(self) -> str | None:
        """The contact sheet or movie that is made of its pictures."""
        if self.shot.sweep:
            return f"{self.shot.name}.png"
        return f"{self.shot.name}.{self.shot.format}" if self.shot.format in MOVIES else None


@dataclass(frozen=True)
class Plan:
    output: Path
    shots: list[PlannedShot]
    scenes: Scenes


class _Mistake(Exception):
    def __init__(self, key: str, message: object) -> None:
        self.key, self.message = key, str(message)


def plan_script(path: Path, output: Path | None, overrides: dict[str, Any]) -> Plan:
    document = Document.read(path)
    script, problems = document.validate(ShotScript)
    if script is None:
        raise document.error(problems)
    plan = Plan((output or locate(path.parent, script.output)).absolute(), [], Scenes())
    shared = {key: value for key, value in plain(script).items() if key in Shared.model_fields}
    taken: dict[str, str] = {}
    for index, own in enumerate(script.shots):
        changes = {**_flattened(script.set), **_flattened(own.set), **overrides}
        try:
            planned = _plan_shot(
                plan, Shot(**{**shared, **plain(own), "set": changes}), path.parent
            )
            _claim_names(plan.output, planned, taken)
            plan.shots.append(planned)
        except _Mistake as mistake:
            inherited = mistake.key in shared and mistake.key not in own.model_fields_set
            problems.append(
                Problem(
                    (mistake.key,) if inherited else ("shots", index, mistake.key), mistake.message
                )
            )
    if not script.shots:
        problems.append(Problem(("shots",), "there are none; add a [[shots]] table with a name"))
    if problems:
        raise document.error(dict.fromkeys(problems))
    return plan


def _flattened(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """TOML reads `a.b = 1` as a table within a table."""
    flat = {}
    for key, value in table.items():
        if isinstance(value, dict) and value and not value.keys() & _RANGE_KEYS:
            flat.update(_flattened(value, f"{prefix}{key}."))
        else:
            flat[prefix + key] = value
    return flat


def _attempt(key: str, action: Any, *arguments: Any, **keywords: Any) -> Any:
    try:
        return action(*arguments, **keywords)
    except ValueError as error:
        raise _Mistake(key, error) from None


def _plan_shot(plan: Plan, shot: Shot, folder: Path) -> PlannedShot:
    if shot.scene is None:
        raise _Mistake("scene", 'no scene is named; add scene = "..." here or at the top')
    if shot.format == "mp4" and not find_spec("imageio_ffmpeg"):
        raise _Mistake("format", missing_extra("MP4", "video"))
    path = _attempt("scene", find_scene, shot.scene, folder).absolute()
    still = Job(path, shot.set, shot.camera, (shot.size[0], shot.size[1]), shot.time, shot.view, {})
    _check(plan.scenes, shot, still, None)
    if shot.sweep:
        return _plan_sweep(plan.scenes, shot, still)
    if shot.duration or shot.turntable or shot.path:
        jobs = list(_sequence(plan.scenes, shot, still))
        return PlannedShot(shot, _numbered(shot, jobs), [])
    if shot.format in MOVIES:
        raise _Mistake("format", "a movie needs a duration, a turntable or a path; add one")
    return PlannedShot(shot, [_named(shot, still, shot.name)], [])


def _check(scenes: Scenes, shot: Shot, job: Job, blame: str | None) -> None:
    try:
        scene = scenes.get(job.scene, job.overrides)
    except InputError as error:
        raise _Mistake(blame or ("set" if "override" in str(error) else "scene"), error) from None
    snapshot = _attempt(blame or "time", scene._snapshot, job.time)
    camera = (
        _attempt(blame or "camera", schema.Camera, **job.camera)
        if isinstance(job.camera, dict)
        else job.camera
    )
    _attempt(blame or "camera", scene._view, camera, job.size, snapshot)
    _attempt(blame or "size", check_picture_size, job.size, snapshot.settings)
    if snapshot.settings.transparent_background and shot.format == "jpg":
        raise _Mistake("format", "JPEG cannot hold a transparent background; use png")


def _named(shot: Shot, job: Job, stem: str) -> Job:
    files = {f"{stem}.{'png' if shot.format in MOVIES else shot.format}": job.view}
    if shot.sweep and shot.format in ("exr", "npy"):
        files[f"{stem}.png"] = job.view  # for the contact sheet
    for extra in shot.extras:
        files.update(
            {f"{stem}.camera.json": job.view}
            if extra == "camera"
            else {f"{stem}.{extra}.npy": extra}
        )
    return replace(job, files=files)


def _numbered(shot: Shot, jobs: list[Job]) -> list[Job]:
    digits = max(4, len(str(len(jobs) - 1)))
    return [_named(shot, job, f"{shot.name}/{number:0{digits}}") for number, job in enumerate(jobs)]


def _plan_sweep(scenes: Scenes, shot: Shot, still: Job) -> PlannedShot:
    if shot.format in MOVIES:
        raise _Mistake(
            "format", "a sweep gives pictures and a contact sheet; use png, jpg, exr or npy"
        )
    axes = {
        key: _attempt("sweep", _values, key, given) for key, given in _flattened(shot.sweep).items()
    }
    count = math.prod(map(len, axes.values()))
    if count > _MOST_SWEPT:
        raise _Mistake(
            "sweep", f"{count} pictures is over the limit of {_MOST_SWEPT} for a sheet; split it"
        )
    jobs, labels = [], []
    for combination in itertools.product(*axes.values()):
        values = dict(zip(axes, combination, strict=True))
        labels.append(
            "\n".join(
                f"{key.rpartition('.')[2]} = {_caption(value)}" for key, value in values.items()
            )
        )
        own = {key: values.pop(key) for key in _JOB_KEYS if key in values}
        jobs.append(replace(still, overrides={**still.overrides, **values}, **own))
        _check(scenes, shot, jobs[-1], "sweep")
    columns = len([*axes.values()][-1]) if len(axes) > 1 or count <= 4 else math.ceil(count**0.5)
    return PlannedShot(shot, _numbered(shot, jobs), labels, columns)


def _values(key: str, given: Any) -> list[Any]:
    if isinstance(given, dict) and given.keys() == _RANGE_KEYS:
        start, end = ANY_NUMBER.parse(given["from"]), ANY_NUMBER.parse(given["to"])
        given = np.linspace(
            start, end, Number(2, _MOST_SWEPT, whole=True).parse(given["steps"])
        ).tolist()
    if not isinstance(given, list) or not given:
        raise ValueError(f"{key} needs a list of values, or {{ from = 0, to = 1, steps = 5 }}")
    for value in given:
        if key == "time":
            ANY_NUMBER.parse(value)
        elif key == "view":
            view_mode(str(value))
        elif key == "camera" and not isinstance(value, str | dict):
            raise ValueError("a camera is a name or a table of keys")
    return given


def _caption(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_caption, value))}]"
    return (
        f"{value:.4g}"
        if isinstance(value, float)
        else str(value).lower()
        if isinstance(value, bool)
        else str(value)
    )


def _sequence(scenes: Scenes, shot: Shot, still: Job) -> Iterator[Job]:
    if shot.path and shot.duration is None:
        count = (
            math.floor(max(shot.path[-1].time - shot.time, 0) * shot.fps + 1e-6) + 1
        )  # to its very end
    else:
        count = max(round((shot.duration or _TURNTABLE_SECONDS) * shot.fps), 1)
    _attempt("duration", limits.FRAMES.check, count, "the shot")
    if shot.path:
        still = replace(still, camera=_path_camera(scenes, shot, still))
    cameras = (
        _orbit(scenes, shot.turntable, still, count) if shot.turntable else [still.camera] * count
    )
    for number, camera in enumerate(cameras):
        yield replace(still, camera=camera, time=shot.time + number / shot.fps)


def _lens(scenes: Scenes, job: Job) -> tuple[dict[str, Any], Any, Any]:
    """The keys of the job's camera that are not about its place, its view, and the snapshot."""
    scene = scenes.get(job.scene, job.overrides)
    snapshot = scene._snapshot(job.time)
    view = scene._view(
        schema.Camera(**job.camera) if isinstance(job.camera, dict) else job.camera,
        job.size,
        snapshot,
    )
    (fx, _, cx), (_, fy, cy), _ = view.intrinsics.tolist()
    lens: dict[str, Any] = {"intrinsics": {"fx": fx, "fy": fy, "cx": cx, "cy": cy}}
    if view.orthographic:
        lens = {"ortho_height": view.window[3] - view.window[2]}
    return {**lens, "near": view.near, "far": view.far}, view, snapshot


def _path_camera(scenes: Scenes, shot: Shot, still: Job) -> dict[str, Any]:
    """It has the lens of the scene's first camera, unless its keyframes give a fov."""
    lens, _, _ = _lens(scenes, still)
    if any(key.fov for key in shot.path):
        lens = {"near": lens["near"], "far": lens["far"]}
    return {
        **lens,
        "target": [0, 0, -1],
        "keyframes": plain(shot.path),
        "interpolation": "smooth",
        "loop": False,
    }


def _orbit(scenes: Scenes, turntable: Turntable, still: Job, count: int) -> list[Any]:
    lens, view, snapshot = _lens(scenes, still)
    ahead = max((snapshot.placement.bounds[0] - view.position) @ view.forward, 0)
    center = (
        view.position + ahead * view.forward
        if turntable.center is None
        else np.array(turntable.center)
    )
    turns = geometry.rotation_from_euler(
        np.outer(np.arange(count) / count, (0, turntable.degrees, 0))
    )
    poses = geometry.compose(center - turns @ center, turns, np.ones(3)) @ view.world_from_view
    return [{**lens, "pose": pose.tolist()} for pose in poses]


def _claim_names(output: Path, planned: PlannedShot, taken: dict[str, str]) -> None:
    name = planned.shot.name
    files = [file for job in planned.jobs for file in job.files] + list(
        filter(None, [planned.assembled])
    )
    well_formed = all(_NAME_PART.fullmatch(part) for part in name.split("/"))
    if not well_formed or not all(
        (output / file).resolve().is_relative_to(output.resolve()) for file in files
    ):
        raise _Mistake(
            "name",
            f"'{name}' would not stay inside the output folder; "
            "use a plain name, with / for subfolders",
        )
    for file in files:
        if file.casefold() in taken:  # some file systems ignore case
            raise _Mistake(
                "name", f"{file} is also written by '{taken[file.casefold()]}'; rename one"
            )
        taken[file.casefold()] = name
