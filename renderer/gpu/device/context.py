"""An OpenGL context, and the few operations that every pass is made of."""

import os
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any
from weakref import WeakSet

import moderngl

from renderer.gpu.device.inputs import NO_INPUTS, ShaderInputs
from renderer.gpu.shaders.programs import Program, ShaderLibrary, Variant
from renderer.support.errors import InputError, RendererError, warn
from renderer.support.files import glsl_folder
from renderer.support.geometry import Ints
from renderer.support.memo import LruCache

_SOFTWARE = ("llvmpipe", "softpipe", "swiftshader", "software")
_SEAMLESS_CUBE_MAPS = 0x884F
_MAX_ERROR_FLAGS = 8
_ADD = moderngl.FUNC_ADD, moderngl.FUNC_ADD


class _Current(threading.local):
    gpu: "Gpu | None" = None


_current = _Current()


def _restore_current() -> None:
    """Bind our context again. Making, leaving or releasing another one unbinds it."""
    if _current.gpu is not None:
        _current.gpu.gl.__enter__()


def _has_software_profile(by_default: bool) -> bool:
    profile = os.environ.get("RENDERER_DRIVER_PROFILE", "")
    if profile not in ("", "gpu", "software"):
        raise InputError(f"RENDERER_DRIVER_PROFILE is '{profile}'; set it to gpu or software")
    return profile == "software" if profile else by_default


class Gpu:
    """A context and its shaders. It holds nothing about a scene or a frame.

    A GL object is freed by dropping it: moderngl queues it, and `current` empties the queue.
    """

    def __init__(self, gl: moderngl.Context, glsl: Path | None = None, owned: bool = True) -> None:
        """A context that is not `owned` belongs to a window, which keeps it current."""
        self.gl = gl
        self._owned = owned
        self._owner = os.getpid(), threading.get_ident()
        self.closed = False
        gl.gc_mode = "context_gc"
        gl.default_texture_unit = 0
        gl.enable_direct(_SEAMLESS_CUBE_MAPS)
        self.name = str(gl.info["GL_RENDERER"])
        self.runs_on_cpu = any(word in self.name.lower() for word in _SOFTWARE)
        self.is_software = _has_software_profile(self.runs_on_cpu)
        """Whether it has the `software` profile, which chooses what is quick with no GPU."""
        self.multi_draw = gl.version_code >= 430
        self.max_texture_size = int(gl.info["GL_MAX_TEXTURE_SIZE"])
        self.shaders = ShaderLibrary(gl, glsl_folder(glsl), self.warn, self.is_software)
        self.statistics: dict[str, float] = defaultdict(float)
        """Counts of what has been drawn. Whoever reads them clears them."""
        self.times: dict[str, float] | None = None
        """Set it to a dict to collect milliseconds by pass. Timing stalls the GPU."""
        self.warnings: dict[str, None] = {}
        self._target_caches = WeakSet[LruCache[Any]]()
        if owned:
            _restore_current()

    @property
    def is_owner_thread(self) -> bool:
        return self._owner == (os.getpid(), threading.get_ident())

    @contextmanager
    def current(self) -> Iterator[None]:
        """Make the context current for a block, if this thread and process own it."""
        if self.closed:
            raise RendererError(
                "this Renderer is closed; read what you need of a frame before closing it"
            )
        if os.getpid() != self._owner[0]:
            raise RendererError(
                "this Renderer belongs to the parent process; "
                'use "spawn" and make one in each worker'
            )
        if not self.is_owner_thread:
            raise RendererError("this Renderer belongs to another thread; make one in each thread")
        previous, _current.gpu = _current.gpu, self
        switching = self._owned and previous is not self
        if switching:
            self.gl.__enter__()
        try:
            yield
        finally:
            self.gl.gc()
            _current.gpu = previous
            if switching:
                self.gl.__exit__(None, None, None)
                _restore_current()

    def close(self) -> None:
        with self.current():
            del self.shaders
            self.gl.fbo = None  # type: ignore[assignment]
        self.closed = True
        self.gl.gc_mode = None  # type: ignore[assignment]  # what is left goes with the context
        if self._owned:
            self.gl.release()
            _restore_current()

    @contextmanager
    def allocating(self, what: str) -> Iterator[None]:
        """Turn the driver's refusal of some memory into a message. moderngl does not check."""
        self._ran_out_of_memory()
        try:
            yield
            cause = "it is out of memory" if self._ran_out_of_memory() else ""
        except moderngl.Error as error:
            cause = f"perhaps for lack of memory: {error}"
        if cause:
            raise RendererError(
                f"the driver could not make {what} ({cause}); use a smaller picture, a lower "
                "settings.msaa or supersample, or smaller textures and meshes"
            )

    def target_cache(self) -> LruCache[Any]:
        """Return a cache for a pass's render targets, which `free_targets` empties."""
        self._target_caches.add(cache := LruCache[Any]())
        return cache

    def free_targets(self) -> None:
        for cache in self._target_caches:
            cache.clear()
        self.gl.gc()

    def stream(self, buffer: moderngl.Buffer, data: Ints, what: str) -> None:
        """Replace a buffer's contents, without waiting for the draws that still read them."""
        if data.nbytes > buffer.size:
            with self.allocating(f"a buffer for {what}"):
                buffer.orphan(data.nbytes)
        if len(data):
            buffer.orphan()
            buffer.write(data)

    def before_read(self) -> None:
        """Call this before reading a texture back.

        Mesa 22's llvmpipe does not wait for a draw into a texture that an earlier draw still reads.
        """
        if self.runs_on_cpu:
            self.gl.finish()

    def _ran_out_of_memory(self) -> bool:
        """Clear OpenGL's error flags, and return whether one was GL_OUT_OF_MEMORY."""
        errors = islice(iter(lambda: self.gl.error, "GL_NO_ERROR"), _MAX_ERROR_FLAGS)
        return "GL_OUT_OF_MEMORY" in list(errors)

    def warn(self, message: str) -> None:
        """Give a warning once, however many frames repeat it."""
        if message not in self.warnings:
            self.warnings[message] = None
            warn(message)

    @contextmanager
    def timed(self, name: str) -> Iterator[None]:
        """Add a block's time to `times`. A block within another counts for the outer one alone."""
        if (times := self.times) is None:
            yield
            return
        self.gl.finish()
        start, self.times = time.perf_counter(), None
        try:
            yield
        finally:
            self.times = times
        self.gl.finish()
        times[name] = times.get(name, 0) + 1000 * (time.perf_counter() - start)

    def bind(self, inputs: ShaderInputs) -> None:
        for sampler, texture in inputs.textures.items():
            texture.use(self.shaders.unit(sampler))
        for block in inputs.blocks:
            block.bind()

    def begin(
        self,
        target: moderngl.Framebuffer,
        depth: str | None = None,
        write_depth: bool = False,
        blend: tuple[int, ...] | None = None,
        blend_equation: tuple[int, int] = _ADD,
    ) -> None:
        """Bind a target, and set all the state that passes differ in.

        `depth` is a depth function. `blend_equation` is for colour, and for alpha.
        """
        target.depth_mask = write_depth
        target.use()
        self.gl.enable_only(
            (moderngl.DEPTH_TEST if depth else 0) | (moderngl.BLEND if blend else 0)
        )
        if depth:
            self.gl.depth_func = depth
        # Even with blending off, a dual-source function forbids drawing to two attachments.
        self.gl.blend_func = blend or (moderngl.ONE, moderngl.ZERO)  # type: ignore[assignment]
        self.gl.blend_equation = blend_equation

    def draw_generated(self, program: Program, vertices: int, inputs: ShaderInputs) -> None:
        """Draw triangles with no vertex buffer. The shader makes them from gl_VertexID."""
        self.bind(inputs)
        if program.empty_vertices is None:
            program.empty_vertices = self.gl.vertex_array(program.gl, [])
        program.empty_vertices.render(moderngl.TRIANGLES, vertices)

    def full_screen(
        self,
        fragment: str,
        target: moderngl.Framebuffer,
        inputs: ShaderInputs = NO_INPUTS,
        /,
        depth: str | None = None,
        write_depth: bool = False,
        blend: tuple[int, ...] | None = None,
        **uniforms: Any,
    ) -> None:
        """Run a fragment shader of glsl/passes over the target's viewport, at the far plane.

        The shader gets `in vec2 vScreenUV`. Other keyword arguments set its uniforms by name.
        """
        program = self.shaders.get(Variant("common/fullscreen.vert", fragment, inputs.defines))
        program.set(**uniforms)
        self.begin(target, depth, write_depth, blend)
        self.draw_generated(program, 3, inputs)
