import struct

import cv2
import numpy as np
import pytest

from host.errors import InputError
from onboard.camera import image_files
from onboard.camera.image_files import read_image

SHADES = np.tile(np.arange(20, 220, dtype=np.uint8), (30, 1))


@pytest.mark.parametrize("suffix", [".png", ".tif", ".pgm"])
@pytest.mark.parametrize("bits", [8, 10, 12, 14, 16])
def test_a_sensors_bits_in_a_16_bit_file_keep_their_shades(tmp_path, suffix, bits):
    cv2.imwrite(str(tmp_path / f"raw{suffix}"), SHADES.astype(np.uint16) << (bits - 8))
    np.testing.assert_array_equal(read_image(tmp_path / f"raw{suffix}"), SHADES, strict=True)


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".tif", ".bmp", ".pgm"])
def test_a_picture_over_the_limit_is_refused_without_being_decoded(tmp_path, monkeypatch, suffix):
    cv2.imwrite(str(tmp_path / f"large{suffix}"), SHADES)
    monkeypatch.setattr(image_files, "_MOST_PIXELS", SHADES.size - 1)
    monkeypatch.delattr(cv2, "imdecode")
    with pytest.raises(InputError, match="is 200 × 30, over the limit"):
        read_image(tmp_path / f"large{suffix}")


def test_300_megapixels_are_over_the_limit(tmp_path):
    (tmp_path / "huge.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + struct.pack(">II", 20_000, 15_000))
    with pytest.raises(InputError, match="65 megapixels"):
        read_image(tmp_path / "huge.png")


@pytest.mark.parametrize("start", [b"", b"\x89PNG", b"\xff\xd8\xff", b"II*\0\xff\xff\0\0", b"BM", b"P5 #"])
def test_a_picture_that_is_cut_short_is_named(tmp_path, start):
    (tmp_path / "cut.png").write_bytes(start)
    with pytest.raises(InputError, match="not an image"):
        read_image(tmp_path / "cut.png")
