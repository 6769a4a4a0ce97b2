"""From a shot script to jobs. Every mistake in it is found here, before anything is drawn."""

import itertools
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from renderer.capture import sequences
from renderer.capture.jobs import Job, Scenes
from renderer.capture.script import MOVIES, Shared, Shot, ShotScript
from renderer.passes.post.downsample import supersampled_size
from renderer.passes.view_modes import view_mode
from renderer.scene_files.loading import find_scene
from renderer.scene_files.overrides import flattened
from renderer.support import limits
from renderer.support.errors import InputError, missing_extra
from renderer.support.files import check_name, locate
from renderer.validation.documents import Document
from renderer.validation.problems import Problem
from renderer.validation.table import plain
from renderer.validation.values import ANY_NUMBER, Number

T = TypeVar("T")

_MAX_SWEPT = 1024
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


class _ShotError(Exception):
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
        changes = flattened(script.set, _RANGE_KEYS) | flattened(own.set, _RANGE_KEYS) | overrides
        try:
            shot = Shot(**{**shared, **plain(own), "set": changes})
            planned = _plan_shot(plan, shot, path.parent)
            _claim_names(plan.output, planned, taken)
            plan.shots.append(planned)
        except _ShotError as error:
            inherited = error.key in shared and error.key not in own.model_fields_set
            table = () if inherited else ("shots", index)
            problems.append(Problem((*table, error.key), error.message))
    if not script.shots:
        problems.append(Problem(("shots",), "there are none; add a [[shots]] table with a name"))
    if problems:
        raise document.error(dict.fromkeys(problems))
    return plan


def _attempt(key: str, action: Callable[..., T], *arguments: Any) -> T:
    """Run an action, and report what it refuses as an error in that key of the shot."""
    try:
        return action(*arguments)
    except ValueError as error:
        raise _ShotError(key, error) from None


def _plan_shot(plan: Plan, shot: Shot, folder: Path) -> PlannedShot:
    if shot.scene is None:
        raise _ShotError("scene", 'no scene is named; add scene = "..." here or at the top')
    if shot.format == "mp4" and not find_spec("imageio_ffmpeg"):
        raise _ShotError("format", missing_extra("MP4", "video"))
    path = _attempt("scene", find_scene, shot.scene, folder).absolute()
    still = Job(path, shot.set, shot.camera, (shot.size[0], shot.size[1]), shot.time, shot.view, {})
    _check(plan.scenes, shot, still, None)
    if shot.sweep:
        return _plan_sweep(plan.scenes, shot, still)
    if shot.duration or shot.turntable or shot.path:
        count = sequences.frame_count(shot)
        _attempt("duration", limits.FRAMES.check, count, "the shot")
        jobs = sequences.frames(plan.scenes, shot, still, count)
        return PlannedShot(shot, _numbered(shot, jobs), [])
    if shot.format in MOVIES:
        raise _ShotError("format", "a movie needs a duration, a turntable or a path; add one")
    return PlannedShot(shot, [_named(shot, still, shot.name)], [])


def _check(scenes: Scenes, shot: Shot, job: Job, blame: str | None) -> None:
    try:
        scene = scenes.get(job)
    except InputError as error:
        if blame is None:
            _attempt("scene", scenes.get, replace(job, overrides={}))  # is it the file's own fault?
        raise _ShotError(blame or "set", error) from None
    snapshot = _attempt(blame or "time", scene.snapshot, job.time)
    camera = _attempt(blame or "camera", job.chosen_camera)
    _attempt(blame or "camera", scene.view, camera, job.size, snapshot)
    _attempt(blame or "size", supersampled_size, job.size, snapshot.settings)
    if snapshot.settings.transparent_background and shot.format == "jpg":
        raise _ShotError("format", "JPEG cannot hold a transparent background; use png")


def _named(shot: Shot, job: Job, stem: str) -> Job:
    files = {f"{stem}.{'png' if shot.format in MOVIES else shot.format}": job.view}
    if shot.sweep and shot.format in ("exr", "npy"):
        files[f"{stem}.png"] = job.view  # for the contact sheet
    for extra in shot.extras:
        if extra == "camera":
            files[f"{stem}.camera.json"] = job.view
        else:
            files[f"{stem}.{extra}.npy"] = extra
    return replace(job, files=files)


def _numbered(shot: Shot, jobs: list[Job]) -> list[Job]:
    digits = max(4, len(str(len(jobs) - 1)))
    return [_named(shot, job, f"{shot.name}/{number:0{digits}}") for number, job in enumerate(jobs)]


def _plan_sweep(scenes: Scenes, shot: Shot, still: Job) -> PlannedShot:
    if shot.format in MOVIES:
        raise _ShotError(
            "format", "a sweep gives pictures and a contact sheet; use png, jpg, exr or npy"
        )
    swept = flattened(shot.sweep, _RANGE_KEYS)
    axes = {key: _attempt("sweep", _values, key, given) for key, given in swept.items()}
    count = math.prod(map(len, axes.values()))
    if count > _MAX_SWEPT:
        raise _ShotError(
            "sweep", f"{count} pictures is over the limit of {_MAX_SWEPT} for a sheet; split it"
        )
    jobs, labels = [], []
    for combination in itertools.product(*axes.values()):
        values = dict(zip(axes, combination, strict=True))
        lines = [f"{key.rpartition('.')[2]} = {_caption(value)}" for key, value in values.items()]
        labels.append("\n".join(lines))
        own = {key: values.pop(key) for key in _JOB_KEYS if key in values}
        jobs.append(replace(still, overrides={**still.overrides, **values}, **own))
        _check(scenes, shot, jobs[-1], "sweep")
    columns = len([*axes.values()][-1]) if len(axes) > 1 or count <= 4 else math.ceil(count**0.5)
    return PlannedShot(shot, _numbered(shot, jobs), labels, columns)


def _values(key: str, given: Any) -> list[Any]:
    if isinstance(given, dict) and given.keys() == _RANGE_KEYS:
        start, end = ANY_NUMBER.parse(given["from"]), ANY_NUMBER.parse(given["to"])
        steps = Number(2, _MAX_SWEPT, whole=True).parse(given["steps"])
        given = np.linspace(start, end, steps).tolist()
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
    if isinstance(value, dict):
        return ", ".join(f"{key} {_caption(each)}" for key, each in value.items())
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _claim_names(output: Path, planned: PlannedShot, taken: dict[str, str]) -> None:
    name = planned.shot.name
    files = [file for job in planned.jobs for file in job.files]
    files += [planned.assembled] if planned.assembled else []
    well_formed = all(_NAME_PART.fullmatch(part) for part in name.split("/"))
    inside = ((output / file).resolve().is_relative_to(output.resolve()) for file in files)
    if not well_formed or not all(inside):
        raise _ShotError(
            "name",
            f"'{name}' would not stay inside the output folder; "
            "use a plain name, with / for subfolders",
        )
    for part in {part for file in files for part in file.split("/")}:
        _attempt("name", check_name, part)
    for file in files:
        if other := taken.get(file.casefold()):  # some file systems ignore case
            raise _ShotError("name", f"{file} is also written by '{other}'; rename one")
        taken[file.casefold()] = name
