"""Drawing Dear ImGui with moderngl. moderngl-window's bridge predates its texture protocol."""

import ctypes
from typing import Any

import moderngl
from imgui_bundle import imgui

from renderer.gpu.device.context import Gpu
from renderer.gpu.device.inputs import textures
from renderer.gpu.device.targets import make_texture
from renderer.gpu.shaders.programs import Variant
from renderer.viewer.platform.window import BACKDROP

_OVER = moderngl.SRC_ALPHA, moderngl.ONE_MINUS_SRC_ALPHA, moderngl.ZERO, moderngl.ONE


class InterfacePass:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._fonts: dict[int, Any] = {}
        self._shown: dict[int, Any] = {}
        # Compiled once and kept: the panels must be there to report any other shader's errors.
        self._program = gpu.shaders.get(Variant("viewer/interface.vert", "viewer/interface.frag"))
        self._vertices = gpu.gl.buffer(reserve=1024, dynamic=True)
        self._indices = gpu.gl.buffer(reserve=1024, dynamic=True)
        layout = [(self._vertices, "2f 2f 4f1", "position", "uv", "color")]
        self._array = gpu.gl.vertex_array(self._program.gl, layout, self._indices, imgui.INDEX_SIZE)
        imgui.get_io().backend_flags |= imgui.BackendFlags_.renderer_has_textures

    def reference(self, texture: moderngl.Texture) -> imgui.ImTextureRef:
        """Return what ImGui calls a texture of ours, in this frame."""
        self._shown[texture.glo] = texture
        return imgui.ImTextureRef(texture.glo)

    def _update_textures(self) -> None:
        status = imgui.ImTextureStatus
        for texture in imgui.get_platform_io().textures:
            if texture.status in (status.want_create, status.want_updates):
                size, pixels = (texture.width, texture.height), texture.get_pixels_array()
                font = make_texture(self._gpu, size, 4, "f1", pixels, smooth=True)
                self._fonts.pop(texture.tex_id, None)
                self._fonts[font.glo] = font
                texture.set_tex_id(font.glo)
                texture.set_status(status.ok)
            elif texture.status == status.want_destroy:
                self._fonts.pop(texture.tex_id, None)
                texture.set_tex_id(0)
                texture.set_status(status.destroyed)

    def skip(self) -> None:
        """End a frame without drawing it."""
        imgui.end_frame()
        self._shown = {}

    def draw(self, pixel_size: tuple[int, int]) -> None:
        imgui.render()
        self._update_textures()
        gpu = self._gpu
        by_id, self._shown = self._fonts | self._shown, {}
        data = imgui.get_draw_data()
        screen = self._gpu.gl.screen
        screen.viewport = screen.scissor = (0, 0, *pixel_size)
        gpu.begin(screen, blend=_OVER)
        screen.clear(*BACKDROP)
        self._program.set(windowSize=tuple(data.display_size))
        for commands in data.cmd_lists:
            _upload(self._vertices, commands.vtx_buffer, imgui.VERTEX_SIZE)
            _upload(self._indices, commands.idx_buffer, imgui.INDEX_SIZE)
            for command in commands.cmd_buffer:
                edges = [edge * data.framebuffer_scale.x for edge in command.clip_rect]
                left, top, right, bottom = map(round, edges)
                if right > left and bottom > top and command.elem_count:
                    screen.scissor = left, pixel_size[1] - bottom, right - left, bottom - top
                    gpu.bind(textures(source=by_id[command.get_tex_id()]))
                    self._array.render(moderngl.TRIANGLES, command.elem_count, command.idx_offset)


def _upload(buffer: moderngl.Buffer, items: Any, item_size: int) -> None:
    size = items.size() * item_size
    buffer.orphan(max(buffer.size, size))
    buffer.write(ctypes.string_at(items.data_address(), size))
