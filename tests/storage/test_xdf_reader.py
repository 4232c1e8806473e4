"""Our decoding of XDF's numbers, against pyxdf's."""

import numpy as np
import pytest
import pyxdf
import recording_files as files

from bci_core.storage.xdf_reader import load_streams


def check_equal(path):
    theirs, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    for our, their in zip(load_streams(path), theirs, strict=True):
        assert our["info"]["name"] == their["info"]["name"]
        np.testing.assert_array_equal(our["time_series"], their["time_series"], strict=True)
        np.testing.assert_allclose(our["time_stamps"], their["time_stamps"], rtol=0, atol=1e-8)


@pytest.mark.parametrize("file", ["labrecorder_gusbamp.xdf", "minimal.xdf", "empty_streams.xdf"])
def test_real_files(data_dir, file):
    check_equal(data_dir / "formats" / file)


@pytest.mark.parametrize("every_stamp", [True, False])
def test_every_type_of_number_on_a_drifting_clock(tmp_path, every_stamp):
    rng = np.random.default_rng(0)
    stamps = 100 + np.arange(333) / 50 + rng.normal(0, 1e-3, 333)
    streams = [
        files.xdf_stream(
            form,
            "EEG",
            rng.integers(-99, 99, (333, width)),
            stamps,
            sfreq=50,
            form=form,
            every_stamp=every_stamp,
        )
        for width, form in enumerate(("int8", "int16", "int32", "int64", "float32", "double64"), 1)
    ]
    offsets = [(100 + second, 5 + 1e-4 * second) for second in range(7)]
    check_equal(files.write_xdf(tmp_path / "a.xdf", *streams, offsets=offsets))


@pytest.mark.parametrize("offset", [0.0, 4.0])
def test_clock_offsets_that_fit_exactly_keep_the_stamps(tmp_path, monkeypatch, offset):
    def divide(a, b, out=None, real=np.divide, **options):
        """Memory that nobody has set may hold anything."""
        return real(a, b, out=np.full(np.shape(b), np.nan) if out is None else out, **options)

    monkeypatch.setattr(np, "divide", divide)
    markers = files.xdf_stream("cues", "Markers", ["left", "right"], [101.0, 102.0])
    offsets = [(100 + 5 * n, offset) for n in range(4)]
    (read,) = load_streams(files.write_xdf(tmp_path / "a.xdf", markers, offsets=offsets))
    assert read["time_stamps"] == pytest.approx([101 + offset, 102 + offset], abs=1e-6)
