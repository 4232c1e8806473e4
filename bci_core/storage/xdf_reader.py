"""The streams of an XDF file, even a cut or damaged one.

pyxdf decodes them, but on a broken chunk it may raise or invent a sample. So it only gets to
see chunks whose structure has been checked here.
"""

from __future__ import annotations

import gzip
import io
import logging
import math
import struct
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from bci_core.errors import DataWarning, UserError

MAGIC = b"XDF:"
_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _BOUNDARY, _FOOTER = range(1, 7)
_BOUNDARY_BYTES = bytes.fromhex("43A546DCCBF5410FB30ED5467383CBE4")
_WIDTHS = {"int8": 1, "int16": 2, "int32": 4, "int64": 8, "float32": 4, "double64": 8, "string": 0}
_BROKEN = (ValueError, LookupError, struct.error, ElementTree.ParseError)

Layout = tuple[int, int]
"""A stream's channel count, and the bytes in one value (0 for strings)."""


def load_streams(path: str | Path) -> list[dict[str, Any]]:
    """pyxdf's streams, on the recorder's clock and not dejittered."""
    import pyxdf

    logging.getLogger("pyxdf").setLevel(logging.ERROR)  # it remarks on sound files too
    whole = _whole_chunks(Path(path))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # rates of streams with one stamp
            return list(pyxdf.load_xdf(whole, dejitter_timestamps=False)[0])
    except (ValueError, ArithmeticError, LookupError, TypeError) as error:
        raise UserError(
            f"The clock records in {path} are damaged ({error}). Use another copy of the file."
        ) from error


def header(stream: dict[str, Any], *keys: str) -> str:
    """A text in a stream's header, such as ("desc", "graz_bci", "origin"); "" if it is absent."""
    node: Any = stream["info"]
    for key in keys:
        node = (node.get(key) or [None])[0] if isinstance(node, dict) else None
    return node.strip() if isinstance(node, str) else ""


def channel_headers(stream: dict[str, Any], key: str) -> list[str]:
    """Each channel's label, type or unit; all "" unless every channel is described."""
    count = int(header(stream, "channel_count"))
    with suppress(LookupError, TypeError):
        channels = stream["info"]["desc"][0]["channels"][0]["channel"]
        if len(channels) == count:
            return [header({"info": channel}, key) for channel in channels]
    return [""] * count


def _whole_chunks(path: Path) -> io.BytesIO:
    content = path.read_bytes()
    if content.startswith(b"\x1f\x8b"):
        content = gzip.decompress(content)
    if not content.startswith(MAGIC):
        raise UserError(f"{path} is empty, or is not an XDF file. Use another copy of it.")
    whole = io.BytesIO()
    whole.write(MAGIC)
    layouts: dict[int, Layout] = {}
    at, lost = len(MAGIC), 0
    while at < len(content):
        try:
            end, needed = _check_chunk(content, at, layouts)
            whole.write(content[at:end] if needed else b"")
        except _BROKEN:
            boundary = content.find(_BOUNDARY_BYTES, at)
            end = len(content) if boundary < 0 else boundary + len(_BOUNDARY_BYTES)
            lost += end - at
        at = end
    if lost:
        message = f"{path} is cut or damaged: {lost} of its {len(content)} bytes are left out."
        warnings.warn(message, DataWarning, stacklevel=3)
    whole.seek(0)
    return whole


def _check_chunk(content: bytes, at: int, layouts: dict[int, Layout]) -> tuple[int, bool]:
    """Where the chunk ends, and whether pyxdf needs it. Raises one of `_BROKEN`."""
    length, start = _read_count(content, at)
    end = start + length
    if length < 2 or end > len(content):
        raise ValueError("cut")
    (tag,) = struct.unpack_from("<H", content, start)
    if tag == _FILE_HEADER and at == len(MAGIC):
        return end, False
    if tag == _BOUNDARY and content[start + 2 : end] == _BOUNDARY_BYTES:
        return end, False
    (stream,) = struct.unpack_from("<I", content, start + 2)
    body = content[start + 6 : end]
    if tag == _STREAM_HEADER and stream not in layouts:
        layouts[stream] = _read_layout(body)
    elif tag not in (_SAMPLES, _CLOCK_OFFSET, _FOOTER):
        raise ValueError("unknown tag")
    elif stream not in layouts:
        raise ValueError("no header")
    elif tag == _SAMPLES:
        _check_samples(body, *layouts[stream])
    elif tag == _FOOTER:
        int(ElementTree.fromstring(body).findtext("sample_count", "0"))
    elif not all(abs(seconds) < 1e11 for seconds in struct.unpack("<2d", body)):
        raise ValueError("impossible clock offset")
    return end, True


def _read_count(content: bytes, at: int) -> tuple[int, int]:
    """A variable-length integer, and where it ends."""
    width = content[at]
    if width not in (1, 4, 8):
        raise ValueError("not a length")
    end = at + 1 + width
    return int.from_bytes(content[at + 1 : end], "little"), end


def _read_layout(xml: bytes) -> Layout:
    info = ElementTree.fromstring(xml.decode(errors="replace"))
    n_channels = int(info.findtext("channel_count", ""))
    sfreq = float(info.findtext("nominal_srate", ""))
    named = info.tag == "info" and info.findtext("name")
    if not (named and 0 < n_channels < 10**6 and 0 <= sfreq < math.inf):
        raise ValueError("impossible header")
    return n_channels, _WIDTHS[info.findtext("channel_format", "")]


def _check_samples(body: bytes, n_channels: int, width: int) -> None:
    """The samples must fill their chunk exactly."""
    count, at = _read_count(body, 0)
    stride = 9 + n_channels * width
    if width and len(body) == at + count * stride and body[at::stride].count(8) == count:
        return  # the usual case: numbers, each sample with its stamp
    for _ in range(count):
        at += {0: 1, 8: 9}[body[at]] + n_channels * width
        for _ in range(0 if width else n_channels):
            length, at = _read_count(body, at)
            at += length
    if at != len(body):
        raise ValueError("samples do not fill the chunk")
