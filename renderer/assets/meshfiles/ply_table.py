"""The properties of one PLY element, under the many names that programs give them."""

import numpy as np

from renderer.assets.meshfiles.assembly import PLAIN
from renderer.assets.meshfiles.ply_header import Element
from renderer.assets.meshfiles.ply_records import Column
from renderer.assets.meshfiles.primitives import linear_colors
from renderer.support.geometry import Array, Floats, Ints

INDEX_LISTS = ("vertex_indices", "vertex_index")

_CHANNELS = ("red green blue", "r g b", "diffuse_red diffuse_green diffuse_blue")
_SH_CONSTANT = 0.28209479  # the spherical harmonic of degree 0


class PropertyTable:
    """An element's columns. Each is removed when it is used, so those that remain were left out."""

    def __init__(self, element: Element, blocks: list[dict[str, Column]]) -> None:
        self.count = element.count
        self._kinds = {each.name: each.kind for each in element.properties}
        self.columns: dict[str, Column] = {}
        for name in self._kinds:
            values, counts = zip(*(block.pop(name) for block in blocks), strict=True)
            self.columns[name] = Column(
                np.concatenate(values), None if counts[0] is None else np.concatenate(counts)
            )

    def take(self, *spellings: str) -> Array | None:
        """Return (records, n) for the first space-separated set of names that the file has."""
        for names in map(str.split, spellings):
            if all(name in self.columns and self.columns[name].counts is None for name in names):
                return np.column_stack([self.columns.pop(name).values for name in names])
        return None

    def take_list(self, *names: str) -> tuple[Array, Ints] | None:
        """Return the joined values and the lengths of the first such list that the file has."""
        for name in names:
            if name in self.columns and (counts := self.columns[name].counts) is not None:
                return self.columns.pop(name).values, counts
        return None

    def take_colors(self) -> Floats | None:
        """Return (records, 4) float32: linear colour and alpha."""
        if (colors := self._take_rgb()) is None:
            return None
        alpha = self.take("alpha", "a", "diffuse_alpha")
        opacity = np.ones((self.count, 1)) if alpha is None else np.nan_to_num(alpha)
        white = next((each for each in (1, 255) if opacity.max() <= each), 65535)
        if opacity.any():  # Blender gives transparent black to the objects that have no colours
            is_unset = ~colors.any(axis=1) & (opacity[:, 0] == 0)
            colors[is_unset], opacity[is_unset] = PLAIN.base_color, white
        return np.hstack([colors, np.clip(opacity / white, 0, 1)], dtype=np.float32)

    def _take_rgb(self) -> Floats | None:
        for names in _CHANNELS:
            if (values := self.take(names)) is not None:
                kind = self._kinds[names.split()[0]]
                if kind.itemsize == 1:  # some programs declare `char` and mean `uchar`
                    values = np.nan_to_num(values, posinf=0, neginf=0) % np.int16(256)
                is_byte = kind.kind != "f" and values.max() <= 255
                return linear_colors(values, 255 if is_byte else None)
        for name in ("rgb", "rgba"):
            if (values := self.take(name)) is not None:
                return linear_colors(_unpacked(values[:, 0]), 255)
        if (values := self.take("f_dc_0 f_dc_1 f_dc_2")) is not None:  # of Gaussian splats
            return linear_colors(np.clip(0.5 + _SH_CONSTANT * values, 0, 1), 1)
        return None


def _unpacked(packed: Array) -> Ints:
    """Return (N, 3) from PCL's 0xAARRGGBB, which is held in an integer or a float's bits."""
    is_whole = packed.dtype.kind != "f" or (
        packed.dtype == np.float64 and ((packed % 1 == 0) & (np.abs(packed) < 2**32)).all()
    )
    bits = packed.astype(np.int64) if is_whole else packed.astype(np.float32).view(np.uint32)
    return (bits[:, None] >> np.array([16, 8, 0])) & 255
