"""PNG and TIFF wherever an array is taken. A picture's top row is the array's last."""

import struct
import zlib
from pathlib import Path

import imageio.v3 as imageio
import numpy as np
import pytest
import tifffile
from PIL import Image

import gridca
from gridca import InputError
from gridca.support.files.array_files import read_array

LABELS = np.array([[0, 1, 2, 3, 1], [3, 3, 0, 1, 2], [2, 0, 0, 0, 1]], np.uint8)
UPRIGHT = LABELS[::-1]
NAMES = [("0", "1", "2", "3")]


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def with_palette(values, palette=(200, 0, 0, 0, 200, 0, 0, 0, 200, 9, 9, 0)):
    picture = Image.fromarray(values)
    picture.putpalette(palette)
    return picture


WRITERS = {
    "grey.png": lambda name: imageio.imwrite(name, UPRIGHT),
    "16-bit.png": lambda name: imageio.imwrite(name, UPRIGHT.astype(np.uint16)),
    "rgb.png": lambda name: Image.fromarray(UPRIGHT).convert("RGB").save(name),
    "rgba.png": lambda name: Image.fromarray(UPRIGHT).convert("RGBA").save(name),
    "palette.png": lambda name: with_palette(UPRIGHT).save(name),
    "no suffix": lambda name: Image.fromarray(UPRIGHT).save(name, "png"),
    "plain.tif": lambda name: Image.fromarray(UPRIGHT).save(name),
    "lzw.tif": lambda name: Image.fromarray(UPRIGHT).save(name, compression="tiff_lzw"),
    "palette.tif": lambda name: with_palette(UPRIGHT).save(name),
    "rgb.tif": lambda name: Image.fromarray(UPRIGHT).convert("RGB").save(name),
    "deflated.tiff": lambda name: tifffile.imwrite(name, UPRIGHT.astype(">u4"), compression="zlib"),
    "floats.tif": lambda name: tifffile.imwrite(name, UPRIGHT.astype(np.float32)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_north_is_up(name):
    WRITERS[name](name)
    assert np.array_equal(read_array(name, "labels", NAMES), LABELS)


def test_two_bit_greys_keep_their_values():
    def chunk(kind, data):
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    head = chunk(b"IHDR", struct.pack(">IIBBBBB", 4, 1, 2, 0, 0, 0, 0))
    rest = chunk(b"IDAT", zlib.compress(bytes([0, 0b00_01_10_11]))) + chunk(b"IEND", b"")
    Path("a.png").write_bytes(b"\x89PNG\r\n\x1a\n" + head + rest)
    assert read_array("a.png", "labels").tolist() == [[0, 1, 2, 3]]


@pytest.mark.parametrize("mode", ["1", "L", "RGB", "P"])
def test_white_is_one(mode):
    chosen = gridca.run("mis", "6x9", backend="numpy").labels == 1
    Image.fromarray(chosen[::-1]).convert(mode).save("a.png")
    torus = gridca.Torus(chosen.shape, backend="numpy")
    torus["a"] = "a.png"
    assert np.array_equal(torus["a"], chosen)
    assert gridca.verify("mis", "a.png")


def test_a_violation_is_found_at_its_place_in_the_array(cli, caplog):
    labels = np.indices((4, 6)).sum(axis=0).astype(np.uint8) % 2
    labels[0, 2] = 7
    imageio.imwrite("a.png", labels[::-1])
    with caplog.at_level("INFO", "gridca"):
        assert [0, 2] in cli("verify 2-colouring a.png --json").json["positions"]
    assert "a.png is read with north up, as a 4x6 array of greys from 0 to 7" in caplog.text


@pytest.mark.parametrize(
    "name, dtype", [("a.png", np.uint16), ("a.tif", np.uint32), ("a.tif", np.uint64)]
)
def test_ids(name, dtype):
    shuffled = np.random.default_rng(0).permutation(35).astype(dtype)
    ids = np.iinfo(dtype).max - shuffled.reshape(5, 7)
    imageio.imwrite(name, ids[::-1])
    assert np.array_equal(gridca.run("mis", ids=name, backend="numpy").ids, ids)


@pytest.mark.parametrize(
    "problem, n, name",
    [
        ("orientation:1,3,4", "5x7", "a.png"),
        ("orientation:1,3,4", "5x7", "a.tif"),
        ("mis", "5x6x7", "a.tif"),
        ("mis", "3x6x7", "a.tif"),
        ("mis", (9,), "a.png"),
    ],
)
def test_edge_labels_stacks_and_cycles(problem, n, name):
    result = gridca.run(problem, n, backend="numpy")
    d = len(result.shape)
    imageio.imwrite(name, result.labels[None] if d == 1 else np.flip(result.labels, d - 2))
    assert gridca.verify(problem, name, d=d).shape == result.shape
    assert gridca.verify(problem, name, d=d)


def test_masks_members_and_drawing():
    mask = np.zeros((6, 8), np.uint8)
    mask[1:4, 1:7] = 1
    imageio.imwrite("a.png", 255 * mask[::-1])
    by_file = gridca.corners(mask="a.png", backend="numpy")
    by_array = gridca.corners(mask=mask, backend="numpy")
    assert np.array_equal(by_file.labels, by_array.labels)
    coloured = gridca.conflict_colouring(
        5, lambda a, b, offset: a == b, members="a.png", backend="numpy"
    )
    assert coloured.shape == (6, 8)
    assert gridca.draw("a.png")._repr_png_() == gridca.draw(mask == 1)._repr_png_()


def cut_short(name):
    Path(name).write_bytes(imageio.imwrite("<bytes>", UPRIGHT, extension=".png")[:50])


def with_grey_palette(name):
    greys = np.repeat([0, 9, 20, 99], 3).tolist()
    with_palette(UPRIGHT, greys).save(name)


def turned(name):
    exif = Image.Exif()
    exif[0x0112] = 3
    Image.fromarray(UPRIGHT).save(name, exif=exif)


@pytest.mark.parametrize(
    "name, write, cause",
    [
        ("a.png", lambda name: with_palette(UPRIGHT).convert("RGB").save(name), "does not guess"),
        ("a.png", with_grey_palette, "ambiguous"),
        ("a.png", turned, "upright"),
        ("a.tif", turned, "upright"),
        ("a.png", cut_short, "damaged"),
        ("a.tif", lambda name: Path(name).write_bytes(b"II*\0" + bytes(30)), "a.tif"),
        ("a.png", lambda name: Path(name).write_text("0,1\n1,0\n"), "not a PNG"),
        ("a.png", lambda name: Image.new("1", (9000, 9000)).save(name), "--effort"),
        ("a.jpg", lambda name: Image.fromarray(UPRIGHT).save(name), "JPEG"),
    ],
)
def test_a_refusal_names_its_cause(name, write, cause):
    write(name)
    with pytest.raises(InputError, match=cause):
        gridca.verify("4-colouring", name)
