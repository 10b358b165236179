"""EnMAP-Box libraries and plain tables in GeoJSON."""

from __future__ import annotations

from pathlib import Path

from .. import limits
from ..json_text import parse_json
from ..text import name_encoding_notes, read_text
from .profiles import choose_profile_field, compact, is_profile, no_profiles, read_profiles
from .spectra import ReadOnlyAlone, Spectra, check_counts
from .tables.layers import has_bands, read_layer_table


def read_geojson(path: Path, *, plain_tables: bool = True) -> Spectra:
    document = parse_json(read_text(path, limits.MAX_GEOJSON_BYTES), str(path), compact)
    features = document.get("features", [document]) if isinstance(document, dict) else None
    if not isinstance(features, list):
        raise no_profiles(path)
    properties = [feature.get("properties") if isinstance(feature, dict) else None for feature in features]
    records = [record if isinstance(record, dict) else {} for record in properties]
    candidates = dict.fromkeys(key for record in records for key, value in record.items() if is_profile(value))
    headings = list(dict.fromkeys(key for record in records for key in record if key not in candidates))
    if candidates:
        chosen, notes = choose_profile_field(list(candidates), path)
        check_counts(path, len(records), 1, len(headings))
        spectra = read_profiles(path, headings, (list(map(record.get, (chosen, *headings))) for record in records))
        spectra.notes += notes
    elif has_bands(headings):
        if not plain_tables:
            raise ReadOnlyAlone
        check_counts(path, len(records), len(headings))
        spectra = read_layer_table(path, headings, (map(record.get, headings) for record in records))
    else:
        raise no_profiles(path)
    spectra.notes += name_encoding_notes(spectra.names, path, limits.MAX_GEOJSON_BYTES)
    return spectra
