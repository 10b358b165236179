"""The temporary file between a compressed image and its overlapping windows."""

import io
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from almm.almm_plugin.common.windows import Tiling
from almm.almm_plugin.core.pixels.source import ArraySource
from almm.almm_plugin.workflows.steps.images.spool import SpooledSource

CUBE = np.arange(3 * 60 * 140, dtype=np.int16).reshape(3, 60, 140)


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr("almm.almm_plugin.core.pixels.source.WINDOW_BYTES", 4000)


def assert_reads_the_cube(source):
    windows = [window.grown(9, source.shape) for window in Tiling(source.shape, (16, 48))]
    with ThreadPoolExecutor(3) as pool:
        for window, values in zip(windows, pool.map(SpooledSource(source).read, windows)):
            np.testing.assert_array_equal(values, CUBE[(slice(None), *window.slices)].reshape(3, -1))


def test_the_parts_may_differ_in_their_interleave():
    class Changeable(ArraySource):
        def read(self, window):
            return np.array(super().read(window), order="F" if window.top % 8 else "C")

    assert_reads_the_cube(Changeable(CUBE, None, CUBE.shape[1:]))


def test_a_disk_that_fills_up_under_a_buffered_write_only_slows_reading_down(monkeypatch):
    class Full(io.BytesIO):
        def write(self, data):
            raise OSError("No space left on device")

    monkeypatch.setattr("tempfile.TemporaryFile", lambda prefix: io.BufferedRandom(Full()))
    assert_reads_the_cube(ArraySource(CUBE, None, CUBE.shape[1:]))
