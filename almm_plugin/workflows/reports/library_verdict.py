"""What a library lets one trust, for the opening of a report."""

from __future__ import annotations

import numpy as np

from ...common.dictionary import Dictionary
from ...common.translation import listed, tr
from ..steps.matching import Materials
from ..steps.suspects import name_suspects
from .sections import learned_classes

_CONFUSED = 0.25  # of a pure pixel, given to one other class


def library_verdict(materials: Materials, dictionary: Dictionary | None) -> tuple[list[str], list[str]]:
    """What to trust, and what to do next."""
    if not materials.source:
        trust = tr("The classes were found in the image. Each is a kind of spectrum, and may not be one material.")
        return [trust], [tr("Name the classes, or build a library from places that you know, and unmix with that.")]
    if not materials.has_groups:
        trust = tr("Each class has one spectrum, so a material that varies is partly taken for another.")
        return [trust], [tr("Add several spectra to each class. That does the most for the map.")]
    trusted, steps = [], []
    learned = learned_classes(materials, dictionary)
    if learned and np.isfinite(learned.expected_error).any():
        errors = sorted((error, name) for error, name in zip(learned.expected_error, learned.classes) if error >= 0)
        told = listed([f"{name} {100 * error:.0f}" for error, name in errors])
        trusted.append(tr("Expect a pixel to be off by at least this many percentage points: {errors}.", errors=told))
        shares = np.nan_to_num(learned.confusion) * (1 - np.eye(len(learned.classes)))
        if pairs := np.argwhere(np.triu(np.maximum(shares, shares.T)) >= _CONFUSED).tolist():
            told = listed([f"{learned.classes[i]} / {learned.classes[j]}" for i, j in pairs])
            trusted.append(tr("These classes are confused, so trust their sum more than either: {pairs}.", pairs=told))
    if suspects := name_suspects(materials):
        steps.append(tr("Look at these suspect spectra, and remove the wrong ones: {names}.", names=suspects))
    return trusted, steps
