"""The classes that people have typed for their features."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from ....common.errors import AlmmError
from ....common.progress import Progress
from ....common.translation import listed, tr
from ....formats.vectors.features import FeatureSet


def labelled(
    features: FeatureSet, field: str, progress: Progress, known: Sequence[str] = ()
) -> tuple[FeatureSet, list[str]]:
    """The features that have a value in `field`, and those values as text, in their `common_spellings`."""
    labels = [_text(value) for value in features.column(field)]
    kept = [feature for feature, label in zip(features.features, labels) if label]
    if features.features and not kept:
        raise AlmmError(tr("The field '{field}' of {name} is empty. Choose another.", field=field, name=features.name))
    if len(kept) < len(labels):
        progress.warn(tr("{count} features have no class and are left out.", count=len(labels) - len(kept)))
    return replace(features, features=kept), common_spellings(list(filter(None, labels)), progress, known)


def common_spellings(labels: Sequence[str], progress: Progress, known: Sequence[str] = ()) -> list[str]:
    """`Tree` and `tree ` among `tree` become `tree`: the spelling that is `known`, or else the most frequent one.

    Spellings that are both known stay apart.
    """
    tidy = {label: label if label in known else unicodedata.normalize("NFC", label).strip() for label in labels}
    counts = Counter(tidy[label] for label in labels)
    chosen: dict[str, str] = {}
    for spelling in sorted(counts, key=lambda one: (one not in known, -counts[one])):
        chosen.setdefault(_key(spelling), spelling)
    common = {label: one if one in known else chosen[_key(one)] for label, one in tidy.items()}
    if changed := [f"'{label}' = '{one}'" for label, one in common.items() if tidy[label] != one]:
        progress.warn(tr("These spellings are taken as one class: {spellings}.", spellings=listed(changed)))
    return [common[label] for label in labels]


def _key(label: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", label).casefold().replace("_", " ").split()).rstrip(".,;")


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None or value != value or not str(value).strip() else str(value)
