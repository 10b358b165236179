"""Opens the GDAL dataset behind a path, also where the path names a header or GDAL cannot read that header."""

from __future__ import annotations

import html
import os
import re
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...common.errors import AlmmError
from ...common.translation import tr
from ..envi_header import DATA_EXTENSIONS, envi_data_files
from ..gdal_calls import checked, gdal
from .file_layer import find_beside, is_virtual, read_bytes, size_of, stem_of
from .sidecars import header_of, is_envi_header, read_header

_LAYOUT_KEY = re.compile(
    rb"[\r\n]([ \t]*(?:samples|lines|bands|interleave|"
    rb"(?:header|byte|data|map)[ \t]+(?:offset|order|type|info)))\s*=",
    re.IGNORECASE,
)
_LISTS = ("description", "band names", "class names", "wavelength", "coordinate system string")
_TIFF_AND_JPEG_2000 = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"\0\0\0\x0c")


def data_file(path: str) -> str:
    """An absolute path, so that workers find it too; and the data file where a user picked the header."""
    path = os.path.abspath(path) if os.path.exists(path) else path
    if not path.lower().endswith(".hdr") or size_of(path) is None:
        return path
    if is_virtual(path):
        found = find_beside(path, *(stem_of(path) + extension for extension in DATA_EXTENSIONS))
    else:
        found = next(map(str, envi_data_files(Path(path))), None)
    if not found:
        raise AlmmError(tr("{file} is a header with no data file beside it. Choose the image itself.", file=path))
    return found


def mended_header(path: str) -> str:
    """The header of a raw file as GDAL needs it, or "" if the one beside the file will do.

    GDAL wants `ENVI` as the first four bytes, so a byte-order mark or UTF-16 hides the header from it. It garbles the
    names in other encodings than UTF-8, and passes over a key with odd spaces without a word.
    """
    header = header_of(path)
    if not header or not size_of(path) or read_bytes(path, 4) in _TIFF_AND_JPEG_2000:
        return ""
    stored = read_bytes(header, min(size_of(header) or 0, 2**20))
    has_plain_keys = all(key == b" ".join(key.split()) for key in _LAYOUT_KEY.findall(stored))
    if stored.startswith(b"ENVI") and has_plain_keys and stored.decode(errors="ignore").encode() == stored:
        return ""
    if stored and not is_envi_header(header):
        return ""
    if (driver := gdal.IdentifyDriver(path)) and driver.ShortName not in ("ENVI", "EHdr"):
        return ""
    lines = (
        f"{key} = {{{value}}}" if "," in value or "\n" in value or key in _LISTS else f"{key} = {value}"
        for key, value in read_header(header).items()
    )
    return "\n".join(["ENVI", *lines, ""])


def open_dataset(path: str, options: Sequence[str], header: str = "") -> Any:
    """Call it inside `gdal_call`. `header` is the text that GDAL gets in place of the file's own header."""
    flags = gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR
    if not header:
        return checked(gdal.OpenEx(path, flags, open_options=list(options)))
    # GDAL's sparse files give the data a second name, and the new header a place beside that.
    stem, text = f"/vsimem/almm-{uuid.uuid4().hex}", header.encode()
    files = {
        f"{stem}.txt": text,
        f"{stem}.hdr": _alias(f"{stem}.txt", len(text)),
        f"{stem}.img": _alias(path, size_of(path) or 0),
    }
    if size := size_of(f"{path}.aux.xml"):
        files[f"{stem}.img.aux.xml"] = _alias(f"{path}.aux.xml", size)
    try:
        for name, content in files.items():
            gdal.FileFromMemBuffer(name, content)
        dataset = checked(gdal.OpenEx(f"/vsisparse/{stem}.img", flags, ["ENVI"], list(options)))
    finally:
        for name in files:
            gdal.Unlink(name)
    dataset.SetDescription(path)
    return dataset


def _alias(path: str, size: int) -> bytes:
    region = f"<Filename>{html.escape(path)}</Filename><RegionLength>{size}</RegionLength>"
    return f"<VSISparseFile><Length>{size}</Length><SubfileRegion>{region}</SubfileRegion></VSISparseFile>".encode()
