"""The one step that brings a library, and a dictionary, to an image's bands and units."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress

import numpy as np

from ...common.arrays import Array
from ...common.dictionary import Dictionary
from ...common.errors import AlmmError
from ...common.library import Library, number_classes
from ...common.progress import Progress
from ...common.translation import listed, tr
from ...core.numerics.blas import product
from ...core.spectra.brightness import Levels, agree_in_units, factor_for_targets, reconciling_factor
from ...core.spectra.resampling import pair_bands
from ...core.unmixing.almm.shade import find_shade
from ...core.unmixing.almm.subclasses import group_means
from ...formats.colours import class_colours
from ...formats.limits import MAX_CLASSES
from .band_pairing import BandSet, on_bands
from .images.scene import Scene
from .plausibility import correct_offset, is_in_stored_numbers

_COMMON_SHARES = (0.9, 0.75, 0.5)  # bands that so many spectra have are kept; the share that keeps most values wins
_MANY_SPECTRA = 20  # fewer were picked one by one, and the user should decide
_ALIKE_DEGREES = 1.0


@dataclass(frozen=True)
class Materials:
    """A library on a scene's bands and in its units."""

    spectra: Array  # (D, n), finite
    labels: Array  # (n,), into `classes`
    classes: tuple[str, ...]
    source: str = ""  # the library's; empty for endmembers from the image
    names: tuple[str, ...] = ()  # of a library's spectra
    numbers: Array = field(default_factory=lambda: np.zeros(0, int))  # their places in it, from 1
    given_colours: Mapping[str, str] = field(default_factory=dict)  # by class

    @classmethod
    def of(cls, spectra: Array, classes: Sequence[str]) -> Materials:
        names, labels = number_classes(classes)
        return cls(spectra, labels, names)

    @property
    def has_groups(self) -> bool:
        """Whether any class has several spectra."""
        return len(self.labels) > len(self.classes)

    @cached_property
    def colours(self) -> tuple[str, ...]:
        return class_colours(self.classes, self.given_colours)

    @cached_property
    def means(self) -> Array:
        """The endmembers, (D, P)."""
        return group_means(self.spectra, self.labels)

    @cached_property
    def is_shade(self) -> Array:
        """For each class. Endmembers from the image are never shade, since they do not tell what full light is."""
        return find_shade(self.means, self.classes) if self.source else np.zeros(len(self.classes), bool)

    @cached_property
    def lit(self) -> Materials:
        """Without the classes that are shade."""
        if not self.is_shade.any():
            return self
        kept = ~self.is_shade[self.labels]
        classes = tuple(name for name, is_shade in zip(self.classes, self.is_shade) if not is_shade)
        labels = (np.cumsum(~self.is_shade) - 1)[self.labels[kept]]
        names, colours = tuple(compress(self.names, kept)), dict(zip(self.classes, self.colours))
        return Materials(self.spectra[:, kept], labels, classes, self.source, names, self.numbers[kept], colours)


def match_library(
    scene: Scene, library: Library, progress: Progress, *, units_matter: bool = True, explains_image: bool = True
) -> tuple[Scene, Materials]:
    """`explains_image` is False for targets, whose fit and brightness say nothing about the rest of the image."""
    classes, labels = number_classes(library.classes)
    if len(classes) > MAX_CLASSES:
        raise AlmmError(
            tr(
                "{file} has {count} classes, and the limit is {limit}. Choose a class field that groups its spectra.",
                file=library.source,
                count=len(classes),
                limit=MAX_CLASSES,
            )
        )
    colours = dict(zip(classes, class_colours(classes, library.given_colours)))
    spectra = on_bands(library, BandSet.of(scene), progress)
    kept = _usable_spectra(np.isfinite(spectra), labels)
    if not kept.all():
        names = [library.names[index] for index in np.flatnonzero(~kept)]
        progress.warn(
            tr("Spectra left out because they lack bands that the others have: {names}.", names=listed(names))
        )
        left, labels = np.unique(labels[kept], return_inverse=True)
        spectra, classes = spectra[:, kept], tuple(classes[number] for number in left)
    covered = np.asarray(np.isfinite(spectra).all(axis=1))
    sparsest = library.names[np.flatnonzero(kept)[np.isfinite(spectra).sum(axis=0).argmin()]]
    _demand_shared(covered, len(classes), f"{library.source} ('{sparsest}')", scene)
    lost = np.count_nonzero(np.isfinite(spectra).mean(axis=1)[~covered] > 0.5)
    if lost > len(covered) / 4:
        progress.warn(
            tr(
                "{count} bands are left out because a few spectra lack them, '{name}' most of all. Consider removing "
                "those.",
                count=lost,
                name=sparsest,
            )
        )
    scene = scene.keep_bands(covered, tr("not covered by the library")).demand_pixels()
    spectra = spectra if covered.all() else spectra[covered]
    if not spectra.any():
        raise AlmmError(
            tr("{file} holds only zeros on the image's bands. Choose another library.", file=library.source)
        )
    means = group_means(spectra, labels)
    scene = correct_offset(scene, means, progress) if explains_image else scene
    if is_in_stored_numbers(scene, means, progress, explains_image):
        progress.info(tr("Units: the library holds the image's stored numbers, and gets its scale and offset."))
        spectra = spectra * scene.encoding.gain[:, None] + scene.encoding.offset[:, None]
    else:
        spectra *= _unit_factor(scene, spectra, explains_image, progress if units_matter else progress.quietly())
    source, names = library.source or tr("the library"), list(compress(library.names, kept))
    return scene, Materials(spectra, labels, classes, source, tuple(names), np.flatnonzero(kept) + 1, colours)


def _usable_spectra(present: Array, labels: Array) -> Array:
    """Leave out the odd spectrum with gaps, not everyone's bands. A class goes only if it would cost half of them."""
    covering = present.any(axis=0)
    choices = [present[present.sum(axis=1) >= share * covering.sum()] for share in _COMMON_SHARES]
    common = max(choices, key=lambda bands: len(bands) * bands.all(axis=0).sum())
    whole = covering & common.all(axis=0)
    sparing_classes = whole | ~np.isin(labels, labels[whole])
    costs_half = common[:, sparing_classes].all(axis=1).sum() < len(common) / 2
    return whole if costs_half and whole.sum() >= _MANY_SPECTRA else sparing_classes


def _demand_shared(shared: Array, n_classes: int, source: str, scene: Scene) -> None:
    count, available = int(shared.sum()), len(shared)
    if count < min(3, available) or count < min(n_classes, available / 2):
        span = "" if scene.wavelengths is None else f" ({scene.wavelengths.min():.0f}-{scene.wavelengths.max():.0f} nm)"
        raise AlmmError(
            tr(
                "{source} shares only {count} of the {available} usable bands of {image}{span}: too few. "
                "Use one that covers the image's wavelengths, and check the wavelength units of both.",
                source=source,
                count=count,
                available=available,
                image=scene.image.name,
                span=span,
            )
        )


def _unit_factor(scene: Scene, spectra: Array, explains_image: bool, progress: Progress) -> float:
    factor = (reconciling_factor if explains_image else factor_for_targets)(scene.levels, Levels.of(spectra))
    if factor != 1 and explains_image and agree_in_units(scene.pixels, spectra):
        factor = 1.0
    if factor == 1:
        progress.info(tr("Units: the library and the image agree."))
    else:
        # Files in different units are the rule. A caller who passes arrays meant them to agree, and sees no log.
        say = progress.info if scene.image.from_file else progress.warn
        say(tr("Units: the library is scaled by a factor of {factor:g} to match the image.", factor=factor))
    return factor


def match_dictionary(
    scene: Scene, materials: Materials, dictionary: Dictionary, source: str, progress: Progress
) -> tuple[Scene, Materials, Dictionary]:
    """All three on the bands that they share."""
    if dictionary.wavelengths is not None and scene.wavelengths is not None:
        spacing = np.median(np.diff(np.sort(dictionary.wavelengths))) if len(dictionary.bands) > 1 else 0
        ours, theirs = pair_bands(scene.wavelengths, dictionary.wavelengths, float(np.clip(spacing / 2, 0.5, 10)))
    else:
        ours, theirs = pair_bands(scene.bands + 1.0, dictionary.bands * 1.0, 0.1)
        learned_on = dictionary.provenance.get("image_bands", max(dictionary.bands.max(), scene.image.n_bands))
        if learned_on != scene.image.n_bands:
            progress.warn(
                tr(
                    "{file} was learned on {own} bands and the image has {other}. Without wavelengths they are matched "
                    "by number, which is right only if no band was taken from the start or the middle.",
                    file=source,
                    own=learned_on,
                    other=scene.image.n_bands,
                )
            )
    shared = np.isin(np.arange(len(scene.bands)), ours)
    _demand_shared(shared, len(materials.classes), source, scene)
    scene = scene.keep_bands(shared, tr("not in the dictionary")).demand_pixels()
    return scene, replace(materials, spectra=materials.spectra[shared]), dictionary.take_bands(theirs)


def warn_of_ambiguity(materials: Materials, progress: Progress) -> None:
    means, names = materials.lit.means, materials.lit.classes
    n_bands, count = means.shape
    directions = means / np.maximum(np.linalg.norm(means, axis=0), 1e-300)
    alike = np.argwhere(np.triu(product(directions.T, directions), 1) > np.cos(np.radians(_ALIKE_DEGREES)))
    if len(alike):
        progress.warn(
            tr(
                "These endmembers are too alike (under 1 degree) to be told apart: {pairs}. "
                "Only the sum of their abundances is reliable; give them one class.",
                pairs=listed([f"'{names[i]}' / '{names[j]}'" for i, j in alike]),
            )
        )
    resolved = np.count_nonzero(np.linalg.svd(directions, compute_uv=False) > 1e-5)
    if count > n_bands or (resolved < np.count_nonzero(means.any(axis=0)) and not len(alike)):
        progress.warn(
            tr(
                "There are {count} classes, but the {bands} bands can resolve only {resolved} of them, so the "
                "abundances are not unique. Use fewer classes.",
                count=count,
                bands=n_bands,
                resolved=resolved,
            )
        )
