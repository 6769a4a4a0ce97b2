"""Carrying out a plan."""

import os
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from renderer.api.image_files import DISPLAY_SUFFIXES
from renderer.bake.cache import cache_folder, cached_in
from renderer.capture import assembly, executors, regression
from renderer.capture.jobs import Job, JobRenderer, RunSetup
from renderer.capture.journal import Journal
from renderer.capture.plan import Plan, PlannedShot
from renderer.gpu.shaders.preprocess import Preprocessor
from renderer.passes.view_modes import VIEWS
from renderer.support.errors import InputError
from renderer.support.files import bundled, file_stamp, glsl_folder, is_same
from renderer.support.memo import digest
from renderer.support.processes import process_pool
from renderer.support.progress import track

_SHADER_SUFFIXES = (".glsl", ".frag", ".vert")


@dataclass(frozen=True)
class Options:
    resume: bool = False
    workers: int = 1
    scheduler: str | None = None
    device: int | None = None
    glsl: Path | None = None


def capture(plan: Plan, options: Options) -> int:
    """Return how many frames had to be drawn."""
    glsl = glsl_folder(options.glsl)
    journal = Journal(plan.output, _inputs(plan, glsl), options.resume)
    jobs = [job for planned in plan.shots for job in planned.jobs if not journal.has(job)]
    # A cluster shares the output folder, but not necessarily this user's cache.
    shared = options.scheduler and "RENDERER_CACHE" not in os.environ
    cache = plan.output / ".bakes" if shared else cache_folder()
    is_built_in = glsl == bundled("glsl").resolve()  # then each worker has its own
    setup = RunSetup(plan.output, cache, options.device, None if is_built_in else glsl)
    if jobs:
        with cached_in(cache), closing(_render_jobs(plan, setup, jobs, options, journal)) as done:
            for _ in zip(track(jobs, "Capturing"), done, strict=True):
                pass
    for planned in plan.shots:
        _assemble(planned, plan.output)
    return len(jobs)


def _inputs(plan: Plan, glsl: Path) -> str:
    """Return a digest of the state of every file that the frames depend on."""
    files = {path for path in glsl.rglob("*") if path.suffix in _SHADER_SUFFIXES}
    for path in plan.scenes.assets.files:
        files.add(path)
        if path.suffix.lower() in _SHADER_SUFFIXES and path.is_file():
            Preprocessor(glsl).expand(path.resolve(), (), None, files)  # adds what it includes
    return digest([(str(path), (file_stamp(path) or ())[:2]) for path in sorted(files)])


def _render_jobs(
    plan: Plan, setup: RunSetup, jobs: list[Job], options: Options, journal: Journal
) -> Generator[Job, None, None]:
    """Yield each job once it is written and in the journal."""
    with closing(JobRenderer(setup, plan.scenes)) as job_renderer:
        if options.workers == 1 and options.scheduler is None:
            yield from job_renderer.render_in_turn(jobs, journal.add)
            return
        lit = [job for job in jobs if not VIEWS[job.view].geometric]
        for job in {job.scene_key: job for job in lit}.values():
            job_renderer.bake(job)  # once, here, so that the workers find it in the cache
    if options.scheduler is not None:
        executor = partial(executors.cluster, options.scheduler)
    else:
        executor = partial(process_pool, min(options.workers, len(jobs)))
    for job in executors.spread(executor, setup, jobs):
        journal.add(job)
        yield job


def _assemble(planned: PlannedShot, output: Path) -> None:
    if planned.assembled is None:
        return
    pictures = [
        output / next(name for name in job.files if name.endswith(DISPLAY_SUFFIXES))
        for job in planned.jobs
    ]
    if planned.labels:
        sheet = assembly.contact_sheet(pictures, planned.labels, planned.columns)
        assembly.save_picture(sheet, output / planned.assembled)
    else:
        assembly.write_movie(pictures, planned.shot.fps, output / planned.assembled)


def check_apart(plan: Plan, approved: Path) -> None:
    if is_same(approved, plan.output):
        raise InputError(
            f"--compare {approved}: that is the output folder; keep the approved images in another"
        )


def review(plan: Plan, approved: Path, update: bool) -> list[str]:
    """Return what differs from the approved images. With `update`, those are replaced."""
    check_apart(plan, approved)  # again: a difference of case shows only once the folder exists
    changes = []
    for planned in plan.shots:
        names = [name for job in planned.jobs for name in job.files if not name.endswith(".json")]
        for name in names:
            try:
                change = regression.compare(plan.output / name, approved / name, planned.shot)
            except InputError as error:
                change = str(error)
            if change:
                changes.append(name if update else f"{name}: {change}")
            if change and update:
                regression.approve(plan.output / name, approved / name)
    return changes
