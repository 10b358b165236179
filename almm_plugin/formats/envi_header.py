"""ENVI headers, of images and of spectral libraries."""

from __future__ import annotations

import io
from pathlib import Path

from ..common.errors import AlmmError
from ..common.translation import tr
from .disk_files import find_beside
from .limits import MAX_HEADER_BYTES
from .text import read_text

DATA_EXTENSIONS = (
    "",
    *[".bsq", ".bil", ".bip", ".img", ".dat", ".envi", ".raw", ".bin", ".sli", ".lib", ".tif", ".tiff"],
)
_LIST_SYNTAX = str.maketrans(",{}\0", ";() ")


def read_header(path: Path) -> dict[str, str]:
    return parse_header(read_text(path, MAX_HEADER_BYTES), str(path))


def parse_header(text: str, path: str) -> dict[str, str]:
    """The items of a header: keys in lower case with single spaces, values without their outer braces."""
    lines = io.StringIO(text.lstrip(), newline=None)
    if not lines.readline().upper().startswith("ENVI"):
        raise AlmmError(tr("{file} is not an ENVI header: its first line must be ENVI. Restore or mend it.", file=path))
    items: dict[str, str] = {}
    key = ""
    for line in lines:
        if line.lstrip().startswith("{") and items.get(key) == "":
            value = line
        elif "=" in line and not line.lstrip().startswith(";"):
            key, _, value = line.partition("=")
            key = " ".join(key.replace("_", " ").lower().split())
        else:
            continue
        if value.lstrip().startswith("{"):
            parts = [value.lstrip()[1:]]
            while "}" not in parts[-1]:
                parts.append(lines.readline())
                if not parts[-1]:
                    raise AlmmError(
                        tr(
                            "{file} is cut off: the list '{key}' has no closing brace. Restore or mend it.",
                            file=path,
                            key=key[:80],
                        )
                    )
            value = "".join(parts).rpartition("}")[0]
        items[key] = value.strip()
    return items


def split_list(value: str) -> list[str]:
    """The items of a header's list, given with or without its braces."""
    value = value.strip().removeprefix("{").removesuffix("}")
    items = [" ".join(line.strip() for line in item.strip().split("\n")) for item in value.split(",")]
    return items if items[-1] else items[:-1]


def find_header(data_path: Path) -> Path | None:
    """The header beside a data file: `x.ext.hdr`, or else `x.hdr`, in any letter case."""
    return find_beside(data_path, data_path.name + ".hdr", data_path.stem + ".hdr")


def envi_data_files(header: Path) -> list[Path]:
    """The files that may own `header`."""
    names = [
        header.stem + extension for plain in DATA_EXTENSIONS for extension in dict.fromkeys([plain, plain.upper()])
    ]
    return [header.with_name(name) for name in names if header.with_name(name).is_file()]


def header_text(name: str) -> str:
    """`name` as an item of a header's list, which has no way to escape commas, braces or line breaks."""
    # A line that starts with a semicolon is a comment.
    return " ".join(name.translate(_LIST_SYNTAX).split()).lstrip("; ") or "_"
