"""EnMAP-Box libraries and plain tables in a GeoPackage."""

from __future__ import annotations

import os
import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

from ...common.errors import AlmmError
from ...common.translation import listed, tr
from .. import limits
from .profiles import choose_profile_field, is_profile, no_profiles, read_profiles
from .spectra import ReadOnlyAlone, Spectra, check_counts, find_field
from .stated_colours import read_legends
from .tables.layers import has_bands, read_layer_table

_ATTRIBUTE_TYPES = ("TEXT", "CHAR", "INT", "REAL", "FLOAT", "DOUBLE", "BOOL", "DATE", "NUMERIC")
_PROBED_FEATURES, _MOST_STYLES = 20, 20


def geopackage_files(path: Path) -> list[Path]:
    return [path, path.with_name(path.name + "-wal"), path.with_name(path.name + "-shm")]


def read_geopackage(path: Path, layer: str | None = None, *, plain_tables: bool = True) -> Spectra:
    try:
        with closing(sqlite3.connect(_read_only_uri(path), uri=True)) as database:
            database.text_factory = lambda text: text.decode("utf-8", "replace")
            database.execute("PRAGMA trusted_schema = OFF")
            return _read_library_layer(database, path, layer, plain_tables=plain_tables)
    except (sqlite3.Error, UnicodeError) as error:
        raise AlmmError(
            tr(
                "{file} cannot be read as a GeoPackage ({cause}). Save any edits, or copy or export it again.",
                file=path,
                cause=error,
            )
        ) from None


def _read_only_uri(path: Path) -> str:
    location = quote(os.fsencode(path.resolve().as_posix()))
    # Even a read-only connection leaves journal files behind, unless it is immutable, which would miss a journal.
    has_journal = any(Path(f"{path.resolve()}{suffix}").exists() for suffix in ("-wal", "-journal"))
    return f"file://{'' if location.startswith('/') else '/'}{location}?mode=ro&immutable={int(not has_journal)}"


def _read_library_layer(database: sqlite3.Connection, path: Path, layer: str | None, *, plain_tables: bool) -> Spectra:
    # Views are left out: their SQL comes from the file, and may never end.
    query = "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0"
    tables = [str(name) for (name,) in database.execute(query)]
    tables = [name for name in tables if not name.startswith(("gpkg_", "rtree_", "sqlite_", "layer_styles"))]
    if layer is not None:
        named = find_field(tables, layer)
        if named is None:
            raise AlmmError(
                tr("{file} has no layer '{layer}'. Choose one of: {all}.", file=path, layer=layer, all=listed(tables))
            )
        tables = [named]
    profiles = {table: fields for table in tables if (fields := _profile_fields(database, table))}
    libraries = list(profiles) or [table for table in tables if has_bands(_attributes(database, table, keys=False))]
    if not libraries:
        raise no_profiles(path)
    table = libraries[0]
    if profiles:
        spectra = _read_profile_table(database, path, table, profiles[table])
    elif plain_tables:
        headings = _attributes(database, table, keys=False)
        spectra = read_layer_table(path, headings, _select(database, table, headings))
    else:
        raise ReadOnlyAlone
    for style in _styles(database, table):
        spectra.legends.update(read_legends(style))
    if len(libraries) > 1:
        spectra.notes.append(
            tr(
                "{file} holds several libraries ({all}); '{layer}' was read. "
                "For another, add |layername= and its name to the path.",
                file=path.name,
                all=listed(libraries),
                layer=table,
            )
        )
    return spectra


def _read_profile_table(database: sqlite3.Connection, path: Path, table: str, candidates: list[str]) -> Spectra:
    chosen, notes = choose_profile_field(candidates, path)
    headings = [name for name in _attributes(database, table, keys=True) if name not in candidates]
    count, longest = database.execute(
        f"SELECT count(*), max(length({_quoted(chosen)})) FROM {_quoted(table)}"  # nosec B608
    ).fetchone()
    check_counts(path, count, 1, len(headings))
    if longest > limits.MAX_SPECTRUM_BYTES:
        raise AlmmError(
            tr(
                "{file} has a profile larger than the limit of {limit:g} MB. Delete that feature.",
                file=path,
                limit=limits.MAX_SPECTRUM_BYTES / limits.MEGABYTE,
            )
        )
    spectra = read_profiles(path, headings, _select(database, table, [chosen, *headings]))
    spectra.notes += notes
    return spectra


def _styles(database: sqlite3.Connection, table: str) -> list[str]:
    """The QGIS styles that are saved for a table, its default last."""
    is_table = "SELECT 1 FROM sqlite_master WHERE type = 'table' AND rootpage > 0 AND name = 'layer_styles'"
    query = (
        "SELECT styleQML FROM layer_styles WHERE f_table_name = ? AND length(styleQML) < ? "
        "ORDER BY useAsDefault DESC LIMIT ?"
    )
    try:
        if not database.execute(is_table).fetchone():
            return []
        rows = database.execute(query, (table, limits.MEGABYTE, _MOST_STYLES)).fetchall()
    except sqlite3.Error:
        return []  # the spectra are of use without their colours
    return [style for (style,) in reversed(rows) if isinstance(style, str)]


def _select(database: sqlite3.Connection, table: str, columns: list[str]) -> sqlite3.Cursor:
    return database.execute(f"SELECT {', '.join(map(_quoted, columns))} FROM {_quoted(table)} NOT INDEXED")  # nosec B608


def _columns(database: sqlite3.Connection, table: str) -> list[tuple[str, str, bool]]:
    """The name and type of each, and whether it is the table's key."""
    rows = database.execute(f"PRAGMA table_info({_quoted(table)})")
    return [(str(row[1]), str(row[2]).upper(), bool(row[5])) for row in rows]


def _attributes(database: sqlite3.Connection, table: str, *, keys: bool) -> list[str]:
    return [
        name
        for name, kind, is_key in _columns(database, table)
        if (keys or not (is_key and "INT" in kind))
        and "POINT" not in kind
        and (not kind or any(map(kind.__contains__, _ATTRIBUTE_TYPES)))
    ]


def _profile_fields(database: sqlite3.Connection, table: str) -> list[str]:
    fields = []
    for name, *_ in _columns(database, table):
        column = _quoted(name)
        query = f"SELECT substr({column}, 1, ?) FROM {_quoted(table)} WHERE length({column}) > 4 LIMIT ?"  # nosec B608
        if any(
            is_profile(value) for (value,) in database.execute(query, (limits.MAX_SPECTRUM_BYTES, _PROBED_FEATURES))
        ):
            fields.append(name)
    return fields


def _quoted(identifier: str) -> str:
    return '"' + identifier.replace('"', '""') + '"'
