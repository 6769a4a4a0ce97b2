"""Draw submission: the visible instances go into one buffer, and are drawn a batch at a time."""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import moderngl
import numpy as np

from renderer.evaluation.view import View
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.inputs import NO_INPUTS, ShaderInputs
from renderer.gpu.device.uniform_buffers import ViewBuffer
from renderer.gpu.geometry.back_to_front import back_to_front
from renderer.gpu.geometry.batches import Batch, Batches
from renderer.gpu.geometry.instances import GpuInstances
from renderer.gpu.geometry.meshes import VertexArray
from renderer.gpu.geometry.sorted_indices import SortedIndices
from renderer.gpu.shaders.programs import Program
from renderer.gpu.shaders.structs import INSTANCE
from renderer.support.geometry import Bools, Ints

_POINT_PIXELS = 3


class DrawCall(NamedTuple):
    """One multi-draw: `commands` indirect commands, from number `first`."""

    batch: Batch
    first: int
    commands: int
    indices: moderngl.Buffer | None = None
    """Its triangles, if they are sorted or culled, and so not its page's own."""


class TriangleSubset(NamedTuple):
    """Some of the triangles of each batch that `is_solid`."""

    indices: moderngl.Buffer
    starts: Ints
    """(runs + 1,): where each run's indices start."""


class TransparentLayer(NamedTuple):
    """Transparent draws that share one copy of the picture behind them."""

    calls: list[DrawCall]
    """Back to front."""
    farthest: float
    """Metres: the depth that they are all in front of."""


@dataclass(frozen=True)
class DrawList:
    commands: Ints
    """(commands, 5): DrawElementsIndirectCommands."""
    opaque: list[DrawCall]
    layers: list[TransparentLayer]
    """Back to front."""
    transparent_range: tuple[float, float]
    """Metres: the nearest and farthest depth of the transparent draws."""
    inputs: ShaderInputs
    """What the vertex shader reads: the view and the poses."""
    mirrored: bool
    """Whether the view is a reflection, which reverses every triangle's winding."""

    @property
    def transparent(self) -> list[DrawCall]:
        return [call for layer in self.layers for call in layer.calls]

    @cached_property
    def scene_textures(self) -> set[str]:
        """Which of the scene's color, depth and normals the transparent draws read."""
        return {name for call in self.transparent for name in call.batch.shader.scene_textures}

    @property
    def has_overlays(self) -> bool:
        return any(call.batch.binding.material.is_overlay for call in self.transparent)


class DrawSubmitter:
    """Owns the instance and command buffers. Only the last list that was loaded can be drawn."""

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._instances = gpu.gl.buffer(reserve=INSTANCE.dtype.itemsize, dynamic=True)
        self._commands = gpu.gl.buffer(reserve=20, dynamic=True)
        self._view, self._sorted = ViewBuffer(gpu.gl), SortedIndices(gpu)
        gpu.gl.point_size = _POINT_PIXELS

    def load(
        self,
        instances: GpuInstances,
        view: View,
        opaque: Bools,
        transparent: Bools | None = None,
        subset: TriangleSubset | None = None,
    ) -> DrawList:
        """Upload a view and the instances in two (instances,) masks, and return their draws.

        Those in `opaque` are drawn in any order, which also suits the glass in a shadow map.
        """
        batches = instances.batches
        rows = batches.by_run[opaque[batches.by_run]]
        if subset is None:
            commands, calls = _commands(batches, batches.run_of_instance[rows])
        else:
            rows, commands, calls = _subset_commands(batches, rows, subset)
        records = instances.records.take(rows, axis=0)
        layers, depths = [], (0.0, 0.0)
        if transparent is not None and transparent.any():
            order = back_to_front(instances, view, np.flatnonzero(transparent))
            runs = batches.run_of_instance[order.rows]
            starts = batches.commands[runs, 2]
            if (is_sorted := batches.is_sorted[runs]).any():
                starts[is_sorted] = self._sorted.upload(instances, view, order.rows[is_sorted])
            for first, end in itertools.pairwise(_changes(order.layers).tolist()):
                more, in_layer = _commands(
                    batches, runs[first:end], starts[first:end], len(commands)
                )
                more[:, 4] += len(rows) + first
                in_layer = [
                    call._replace(indices=self._sorted.buffer) if call.batch.is_sorted else call
                    for call in in_layer
                ]
                commands = np.concatenate([commands, more])
                layers.append(TransparentLayer(in_layer, float(order.farthest[first:end].max())))
            records, depths = np.concatenate([records, order.records]), order.depth_range
        for buffer, data in ((self._instances, records), (self._commands, commands)):
            self._gpu.stream(buffer, data, f"{len(records):,} instances")
        inputs = self._view.upload(view, instances.snapshot.time) | instances.poses
        return DrawList(commands, calls, layers, depths, inputs, view.mirrored)

    def draw(
        self,
        draws: DrawList,
        calls: Iterable[DrawCall],
        program_for: Callable[[Batch, frozenset[str]], Program],
        inputs: ShaderInputs = NO_INPUTS,
        cull: bool = True,
    ) -> None:
        """Issue some of a list's calls. `program_for(batch, defines)` picks each one's shader."""
        gl = self._gpu.gl
        self._gpu.bind(draws.inputs | inputs)
        for batch, first, count, indices in calls:
            program, material = program_for(batch, inputs.defines), batch.binding.material
            vertices = self._prepare(batch, program, indices or batch.allocation.page.indices)
            gl.front_face = "cw" if batch.mirrored != draws.mirrored else "ccw"
            culled = ["back" if cull and not material.shows_back else None]
            is_blended = material.transparent and material.alpha_mode != "additive"
            if material.culls_front:
                culled = ["front" if cull else None]
            elif material.shows_back and is_blended and indices is None:
                culled = ["front", "back"]  # a glass ball's far side goes under its near side
            for faces in culled:
                (gl.enable if faces else gl.disable)(moderngl.CULL_FACE)
                gl.cull_face = faces or "back"
                self._issue(vertices, batch.mode, draws.commands, first, count)
        gl.disable(moderngl.CULL_FACE)

    def _prepare(self, batch: Batch, program: Program, indices: moderngl.Buffer) -> VertexArray:
        allocation = batch.allocation
        batch.binding.bind(program)
        if allocation.morphs is not None:
            mesh = batch.drawable.mesh
            allocation.morphs.use(self._gpu.shaders.unit("morphTargets"))
            layout = mesh.morph_count, len(mesh.positions), allocation.first_vertex
            program.set(morphLayout=layout)
        page = allocation.page
        arrays = page.vertices.get(program) or page.vertices.setdefault(program, {})
        if indices not in arrays:
            arrays[indices] = VertexArray(self._gpu, page, program, self._instances, indices)
        return arrays[indices]

    def _issue(
        self, vertices: VertexArray, mode: int, commands: Ints, first: int, count: int
    ) -> None:
        if self._gpu.multi_draw:
            vertices.array.render_indirect(self._commands, mode, count, first)
            self._gpu.statistics["draw calls"] += 1
            return
        one_by_one = commands[first : first + count].tolist()
        for indices, instances, first_index, _, first_instance in one_by_one:
            vertices.start_at(first_instance)
            vertices.array.render(mode, indices, first_index, instances)
        self._gpu.statistics["draw calls"] += count


def _commands(
    batches: Batches, runs: Ints, starts: Ints | None = None, before: int = 0
) -> tuple[Ints, list[DrawCall]]:
    """Return the commands and calls for instances of some runs, in that order.

    `starts` replaces each one's first index, and `before` commands are already in the buffer.
    """
    edges = _changes(runs if starts is None else runs.astype(np.int64) << 32 | starts)
    runs = runs[edges[:-1]]
    commands = batches.commands.take(runs, axis=0)
    commands[:, 1], commands[:, 4] = edges[1:] - edges[:-1], edges[:-1]
    if starts is not None:
        commands[:, 2] = starts[edges[:-1]]
    batch_of_command = batches.batch_of_run[runs]
    calls = [
        DrawCall(batches.items[batch_of_command[first]], before + first, end - first)
        for first, end in itertools.pairwise(_changes(batch_of_command).tolist())
    ]
    return commands, calls


def _subset_commands(
    batches: Batches, rows: Ints, subset: TriangleSubset
) -> tuple[Ints, Ints, list[DrawCall]]:
    """Return the instances that have triangles left, and their commands and calls."""
    whole, is_solid = batches.commands, batches.is_solid
    reduced = whole.copy()
    reduced[is_solid, 0] = np.diff(subset.starts)[is_solid]
    reduced[is_solid, 2] = subset.starts[:-1][is_solid]
    rows = rows[reduced[batches.run_of_instance[rows], 0] > 0]
    commands, calls = _commands(replace(batches, commands=reduced), batches.run_of_instance[rows])
    calls = [
        call._replace(indices=subset.indices) if call.batch.is_solid else call for call in calls
    ]
    return rows, commands, calls


def _changes(values: Ints) -> Ints:
    """Return the index at which each run of equal values starts, followed by `len(values)`."""
    changed = np.ones(len(values) + 1, bool)
    np.not_equal(values[1:], values[:-1], out=changed[1:-1])
    return changed.nonzero()[0]
