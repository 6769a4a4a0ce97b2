"""Image files, against their formats' descriptions."""

import io
import struct
import tracemalloc

import numpy as np
import OpenEXR
import PIL.Image
import pytest
import tifffile
from helpers import assert_close, encoded
from sample_files import psd

from renderer import InputError
from renderer.assets.images import Image, shrink
from renderer.support.color import linear_from_srgb

# Two rows of three pixels, whose red counts from 1 to 6.
RGBE = np.array([[red, 0, 0, 136] for red in range(1, 7)], np.uint8).reshape(2, 3, 4)
RAMP = np.arange(1.0, 73).reshape(4, 6, 3)
ACES_CG = (0.713, 0.293, 0.165, 0.830, 0.128, 0.044, 0.32168, 0.33767)


def pixels(data):
    return Image("picture", data).pixels()


def hdr(body, resolution="-Y 1 +X 1", header="#?RADIANCE\n"):
    return f"{header}\n{resolution}\n".encode() + bytes(body)


def exr(*parts):
    """Each part is its header and its channels."""
    file = io.BytesIO()
    OpenEXR.File([OpenEXR.Part(dict(header), channels) for header, channels in parts]).write(file)
    return file.getvalue()


def planes(values, names="RGB", prefix="", dtype="f4"):
    return {prefix + name: values[..., i].astype(dtype) for i, name in enumerate(names)}


def tiff(values, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, values, **{"photometric": "rgb", **options})
    return file.getvalue()


def saved(image, kind, **options):
    image.save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


@pytest.mark.parametrize(
    "resolution, order",
    [
        ("-Y 2 +X 3", "123456"),
        ("-Y 2 -X 3", "321654"),
        ("+Y 2 +X 3", "456123"),
        ("+Y 2 -X 3", "654321"),
        ("+X 3 -Y 2", "142536"),
        ("+X 3 +Y 2", "415263"),
        ("-X 3 -Y 2", "362514"),
        ("-X 3 +Y 2", "635241"),
    ],
)
def test_hdr_in_every_orientation(resolution, order):
    body = RGBE.reshape(6, 4)[[int(digit) - 1 for digit in order]]
    assert pixels(hdr(body, resolution))[..., 0].tolist() == [[1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize(
    "header, expected",
    [
        ("#?RGBE\n", 1),
        ("pfilt -x 512\nFORMAT=32-bit_rle_rgbe\n", 1),
        ("#?RADIANCE\r\nEXPOSURE= 2.0e+00\r\n\r", 0.5),
        ("#?RADIANCE\nEXPOSURE=2\n\tEXPOSURE=100\n# EXPOSURE=9\nEXPOSURE=0,125\n", 4),
        ("#?RADIANCE\nCOLORCORR=1 2 4\nEXPOSURE=2\n", [0.5, 0.25, 0.125]),
        ("#?RADIANCE\nGAMMA=1\nPRIMARIES=0 0 0 0 0 0 0 0\n", 1),
        ("#?RADIANCE\nFORMAT=32-bit_rle_xyze\nEXPOSURE=2\n", [0.6025, 0.4741, 0.4543]),
        ("#?RADIANCE\n" + "# a long history\n" * 5000, 1),
    ],
    ids=["RGBE", "unsigned", "CRLF", "exposures", "colour", "Photoshop", "XYZE", "long"],
)
def test_hdr_headers(header, expected, caplog):
    assert_close(pixels(hdr([128, 128, 128, 129], header=header))[..., :3], expected, 1e-3)
    assert not caplog.text


def test_an_exposure_of_zero_is_ignored_with_one_warning(caplog):
    image = Image("sky", hdr([128, 128, 128, 129], header="#?RADIANCE\nEXPOSURE=0\n"))
    assert_close(image.pixels(), 1)
    assert_close(image.radiance(1), 1)
    assert len(caplog.messages) == 1


def test_hdr_scanlines_of_every_kind_in_one_file():
    old = [5, 1, 1, 1, 7, 0, 0, 136, 1, 1, 1, 1, 1, 1, 1, 1, 9, 0, 0, 136]  # a run of 1 + 256
    carried_on = [1, 1, 1, 4, 1, 1, 1, 1]
    zeros = [255, 0, 255, 0, 134, 0]
    new = [
        2,
        2,
        1,
        4,
        2,
        3,
        4,
        255,
        5,
        255,
        5,
        132,
        5,
        *zeros,
        *zeros,
        255,
        136,
        255,
        136,
        134,
        136,
    ]
    flat = [8, 0, 0, 136] * 260
    red = pixels(hdr(old + carried_on + new + flat, "-Y 4 +X 260"))[..., 0].round().tolist()
    assert red == [[0, *[7] * 258, 9], [9] * 260, [3, 4, *[5] * 258], [8] * 260]


def test_other_primaries_are_converted():
    red = [1.7050, -0.1303, -0.0240]  # ACEScg's red in Rec. 709, from the ACES transforms
    expected, values = np.add(red, 1), np.array([[[2.0, 1, 1]]])
    header = f"#?RADIANCE\nPRIMARIES={' '.join(map(str, ACES_CG))}\n"
    for data in (
        hdr([128, 64, 64, 130], header=header),
        exr(({"chromaticities": ACES_CG}, planes(values))),
        exr(({"colorInteropID": "lin_ap1_scene"}, planes(values))),
    ):
        assert_close(pixels(data)[..., :3], expected, 2e-3)


def test_exr_alpha_is_premultiplied_and_a_sky_keeps_its_light():
    values = np.array([[[1, 0.5, 0, 0.5], [3, 3, 3, 0]]])
    image = Image("picture", exr(({}, planes(values, "RGBA"))))
    assert image.pixels().tolist() == [[[2, 1, 0, 0.5], [3, 3, 3, 0]]]
    assert np.array_equal(image.radiance(2), values[..., :3])


def window(left, top, width, height):
    return np.array([left, top], "i4"), np.array([left + width - 1, top + height - 1], "i4")


@pytest.mark.parametrize("left, top", [(11, 21), (8, 19), (14, 17), (100, 20), (10, -50)])
def test_exr_shows_its_display_window(left, top):
    header = {"dataWindow": window(left, top, 6, 4), "displayWindow": window(10, 20, 8, 5)}
    canvas = np.zeros((200, 200, 3))
    canvas[top + 50 : top + 54, left : left + 6] = RAMP
    assert np.array_equal(pixels(exr((header, planes(RAMP))))[..., :3], canvas[70:75, 10:18])


def tiled():
    tiles = OpenEXR.TileDescription()
    tiles.xSize = tiles.ySize = 2
    return {"type": OpenEXR.tiledimage, "tiles": tiles}


DEPTH = planes(RAMP, "Z")


@pytest.mark.parametrize(
    "parts, left_out",
    [
        ([(tiled(), planes(RAMP, dtype="f2"))], None),
        ([({"lineOrder": OpenEXR.DECREASING_Y}, planes(RAMP, "rgb", dtype="u4"))], None),
        ([({}, planes(RAMP, ["red", "green", "blue"], "paint."))], None),
        ([({}, planes(RAMP) | DEPTH)], "Z"),
        (
            [({}, planes(-RAMP, prefix="View.AO.") | planes(RAMP, prefix="View.Combined."))],
            "View.AO",
        ),
        ([({"name": "depth"}, DEPTH), ({"name": "rgba", **tiled()}, planes(RAMP))], "depth"),
    ],
    ids=["tiles", "bottom up", "one layer", "depth", "Blender's layers", "parts"],
)
def test_exr_layouts(parts, left_out, caplog):
    assert np.array_equal(pixels(exr(*parts))[..., :3], RAMP)
    assert [text.split("and not ")[1] for text in caplog.messages] == [left_out] * bool(left_out)


def test_exr_luminance_with_alpha_or_chroma():
    assert_close(pixels(exr(({}, planes(np.full((1, 1, 2), 0.5), "YA")))), [1, 1, 1, 0.5])
    assert_close(pixels(exr(({}, DEPTH)))[..., :3], RAMP[..., :1])
    luminance = np.dot([1, 0.5, 0.25], [0.2126, 0.7152, 0.0722])
    data = subsampled_exr(luminance, 1 / luminance - 1, 0.25 / luminance - 1)
    assert_close(pixels(data), [1, 0.5, 0.25, 1])


def subsampled_exr(y, ry, by):
    """2×2 pixels that share one chroma sample. Some versions of the library cannot write this."""
    steps = {b"BY": 2, b"RY": 2, b"Y": 1}
    channels = b"".join(
        name + struct.pack("<xiiii", 1, 0, step, step) for name, step in steps.items()
    )
    window = struct.pack("<4i", 0, 0, 1, 1)
    header = b"v/1\1\2\0\0\0"
    for name, kind, value in (
        (b"channels", b"chlist", channels + b"\0"),
        (b"compression", b"compression", b"\0"),
        (b"dataWindow", b"box2i", window),
        (b"displayWindow", b"box2i", window),
        (b"lineOrder", b"lineOrder", b"\0"),
        (b"pixelAspectRatio", b"float", struct.pack("<f", 1)),
        (b"screenWindowCenter", b"v2f", bytes(8)),
        (b"screenWindowWidth", b"float", struct.pack("<f", 1)),
    ):
        header += name + b"\0" + kind + struct.pack("<xi", len(value)) + value
    rows = struct.pack("<ii4e", 0, 8, by, ry, y, y) + struct.pack("<ii2e", 1, 4, y, y)
    return header + struct.pack("<x2Q", len(header) + 17, len(header) + 33) + rows


@pytest.mark.parametrize(
    "dtype, options",
    [
        ("f2", {}),
        ("f4", {"compression": "lzw", "predictor": 3}),
        ("f4", {"compression": "zlib", "predictor": 3, "byteorder": ">"}),
        ("f4", {"compression": "zstd", "tile": (16, 16), "bigtiff": True}),
        ("f8", {"compression": "packbits"}),
    ],
)
def test_float_tiffs_keep_their_values(dtype, options):
    assert np.array_equal(pixels(tiff(RAMP.astype(dtype), **options))[..., :3], RAMP)


@pytest.mark.parametrize(
    "values, options, expected",
    [
        (np.uint16([65535, 13107, 0]), {"compression": "lzw", "predictor": 2}, [255, 51, 0, 255]),
        (np.uint16([13107, 0, 0, 13107]), {"extrasamples": [1]}, [255, 0, 0, 51]),
        (np.uint8([51, 0, 0, 51]), {"extrasamples": [2]}, [51, 0, 0, 51]),
        (np.uint8([51, 0, 0, 0]), {"extrasamples": [0]}, [51, 0, 0, 255]),
        (np.float32([2, 1, 0, 0.5]), {"extrasamples": [1]}, [4, 2, 0, 0.5]),
        (np.uint16([13107, 0]), {"photometric": 1, "extrasamples": [2]}, [51, 51, 51, 0]),
        (np.uint16(13107), {"photometric": 0}, [204, 204, 204, 255]),
        (np.int32(13107), {"photometric": 1}, [51, 51, 51, 255]),
        (np.bool_(True), {"photometric": 1}, [255] * 4),
        (np.uint8([255, 0, 0, 0]), {"photometric": 5}, [0, 255, 255, 255]),
    ],
)
def test_tiff_depths_alpha_and_colour_models(values, options, expected):
    assert_close(pixels(tiff(np.full((2, 5, *values.shape), values), **options)), expected, 0)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_tiff_planes_and_orientations_as_pillow_shows_them(orientation):
    tags = [(274, "H", 1, orientation)]
    data = tiff(np.moveaxis(RAMP, 2, 0).astype("u1"), planarconfig="separate", extratags=tags)
    shown = PIL.Image.open(io.BytesIO(tiff(RAMP.astype("u1"), extratags=tags)))
    assert np.array_equal(pixels(data), shown.convert("RGBA"))


def test_further_pages_and_frames_get_a_warning(caplog):
    first, second = (PIL.Image.new("L", (2, 2), value) for value in (51, 200))
    for kind in ("TIFF", "GIF", "PNG"):
        assert pixels(saved(first, kind, save_all=True, append_images=[second]))[0, 0, 0] == 51
    assert caplog.text.count("only its first") == 3


def test_16_bit_png_cmyk_jpeg_and_avif():
    grey = PIL.Image.fromarray(np.uint16([[13107, 65535]]))
    assert pixels(saved(grey, "PNG", transparency=65535)).tolist() == [
        [[51, 51, 51, 255], [255, 255, 255, 0]]
    ]
    cyan = PIL.Image.new("CMYK", (8, 8), (255, 0, 0, 0))
    assert_close(pixels(saved(cyan, "JPEG")), [0, 255, 255, 255], 2)
    assert_close(pixels(encoded([[[0, 255, 0]]], "AVIF")), [0, 255, 0, 255], 3)


NOISE = np.random.default_rng(0).integers(2, 256, (40, 40, 4), np.uint8)


@pytest.mark.parametrize(
    "data",
    [
        hdr(NOISE, "-Y 40 +X 40"),
        exr(({}, planes(NOISE))),
        exr(({"name": "a"}, planes(NOISE)), ({"name": "b", **tiled()}, planes(NOISE))),
        tiff(NOISE),
        encoded(NOISE, "TIFF", compression="tiff_lzw"),
        encoded(NOISE),
        encoded(NOISE[..., :3], "JPEG"),
    ],
    ids=["hdr", "exr", "exr parts", "tiff", "tiff with its directory last", "png", "jpeg"],
)
def test_a_cut_off_image_gets_one_message(data, capfd, caplog):
    for end in (len(data) // 2, len(data) - 250):
        with pytest.raises(InputError, match="picture: the file is cut off"):
            pixels(data[:end])
    assert capfd.readouterr() == ("", "")
    assert not caplog.text


def test_declared_sizes_are_refused_before_decoding():
    small, huge = (struct.pack("<4i", 0, 0, right, 3) for right in (5, 99_999))
    data = exr(({}, planes(RAMP)))
    before, _, after = data.rpartition(small)
    wide = tiff(np.zeros((1, 16_385), "u1"), photometric=1)
    for each in (data.replace(small, huge, 1), before + huge + after, wide):
        with pytest.raises(InputError, match="over the limit"):
            pixels(each)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["PNG", "TIFF"])
def test_our_size_limit_replaces_pillows(kind, monkeypatch):
    monkeypatch.setattr("renderer.assets.image_formats.raster.BAND_PIXELS", 100)
    monkeypatch.setattr(PIL.Image, "MAX_IMAGE_PIXELS", 100)
    assert pixels(saved(PIL.Image.new("P", (50, 50)), kind)).shape == (50, 50, 4)
    assert PIL.Image.MAX_IMAGE_PIXELS == 100


def test_an_image_is_shrunk_in_bands_without_being_held_as_floats(monkeypatch):
    monkeypatch.setattr("renderer.assets.images.BAND_PIXELS", 5000)
    source = np.tile(NOISE, (7, 13, 1))
    expected = linear_from_srgb(source[..., :3] / 255)
    tracemalloc.start()
    result = Image("picture", source).radiance(150)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_close(result, shrink(expected, 150), 1e-5)
    assert peak < source.size * 4 / 2


def test_an_unusable_cmyk_profile_gets_a_warning(caplog):
    cyan = PIL.Image.new("CMYK", (8, 8), (255, 0, 0, 0))
    assert_close(pixels(saved(cyan, "JPEG", icc_profile=b"none")), [0, 255, 255, 255], 2)
    assert "profile is unusable" in caplog.text


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize(
    ("dtype", "scale", "channels"), [("u1", 1, 3), ("u1", 1, 6), (">u2", 257, 4)]
)
def test_a_psd_of_either_depth_and_with_extra_channels(dtype, scale, channels, compressed):
    values = np.arange(6 * channels).reshape(2, 3, channels)
    data = psd((values * scale).astype(dtype), compressed)
    assert pixels(data)[..., : min(channels, 4)].tolist() == values[..., :4].tolist()
    with pytest.raises(InputError, match="picture: the file is cut off"):
        pixels(data[:45])
