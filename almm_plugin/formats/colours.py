"""One colour per class, for maps, legends and plots alike."""

from __future__ import annotations

import colorsys
import itertools
import re
from collections.abc import Iterable, Mapping, Sequence

from ..common.translation import tr

# Okabe and Ito's palette, then Paul Tol's muted one: both suit colour-blind readers.
_PALETTE = (
    *("#d55e00", "#009e73", "#0072b2", "#cc79a7", "#56b4e9", "#e69f00", "#f0e442"),
    *("#332288", "#999933", "#882255", "#44aa99", "#117733", "#aa4499", "#ddcc77", "#555555"),
)
DIVERGING = ("#2166ac", "#92c5de", "#f7f7f7", "#f4a582", "#b2182b")
SEQUENTIAL = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")

# The colours of each kind of material, the most usual first, and the words that name it. Of two kinds in one name, as
# in "tree shadow" or "dry grass", the one listed first counts.
_WATER = ("#2b7bd6", "#7cc4f0", "#16408a", "#2fb5c4")
_VEGETATION = ("#3f9f42", "#a5d45e", "#17582b", "#7f9a26", "#6fcfa0")
_SOIL = ("#a9743f", "#dcb985", "#66401f", "#d98a2b")
_BRIGHT, _DARK = ("#d4d4d4", "#a3a3ad"), ("#55555c", "#85858f")
_KINDS = (
    (("#26262e", "#50506b"), "shade shadow"),
    (("#dff3fb", "#a8d8ea", "#c3bfea"), "snow ice glacier firn"),
    (("#f2f2f2", "#bfc5d2"), "cloud"),
    (("#3d302c", "#75605a"), "burn burnt burned char charcoal"),
    (("#d1403a", "#f08f7a", "#8c2230", "#c9669b"), "roof rooftop tile brick shingle building"),
    (("#808088", "#bcbcc2", "#4d4d55"), "road street asphalt pavement paved concrete sidewalk parking railway"),
    (("#c8464f", "#9a8fa8", "#ee9a8c", "#7d2a45"), "impervious urban built builtup sealed settlement"),
    (("#e0c552", "#b39a2e", "#f2e6a6"), "npv litter straw stubble residue senescent senesced hay"),
    (_WATER, "water lake river sea ocean pond canal reservoir"),
    (("#3fa796", "#86cdbb"), "wetland marsh swamp bog reed mangrove"),
    (("#1f6e35", "#4f9a48", "#0e4429", "#6b8e23"), "tree forest wood woodland conifer coniferous deciduous oak pine"),
    (("#94cf55", "#5fae4a", "#c5e384"), "grass grassland lawn meadow pasture herbaceous crop cropland"),
    (_VEGETATION, "vegetation vegetated veg gv plant leaf leaves canopy shrub moss"),
    (("#e3c98f", "#c9a45c"), "sand dune beach"),
    (_SOIL, "soil dirt bare barren earth substrate mud loam"),
    (("#8f8478", "#bdb2a4", "#5e564e"), "rock bedrock stone gravel"),
)
_SYNONYMS = (
    (r"\b(dry|dead|brown|non ?photosynthetic) (veg\w*|grass\w*|plants?|lea(f|ves))\b", "npv"),
    (r"\blow veg\w*", "grass"),
    (r"\b(non|not|no|without) \w+", ""),
)
_APART = 75  # by `_distance`: closer colours are mistaken for each other in a legend


def class_colours(classes: Sequence[str], given: Mapping[str, str] | None = None) -> tuple[str, ...]:
    """Each class's colour as #rrggbb: the one `given` for it, else one that suits its name, else from the palette."""
    chosen = {index: given[name] for index, name in enumerate(classes) if given and given.get(name)}
    for index, name in enumerate(classes):
        if index not in chosen and (colour := _first_apart(_suited_colours(name), list(chosen.values()))):
            chosen[index] = colour
    taken = list(chosen.values())
    # Among very many classes, no colour is far from all the others.
    apart = (colour for colour in map(_palette_colour, range(100)) if _first_apart([colour], taken))
    spare = itertools.chain(apart, map(_palette_colour, itertools.count(100)))
    return tuple(chosen.get(index) or next(spare) for index in range(len(classes)))


def fraction_ramp(colour: str) -> tuple[str, str]:
    """For one class's fraction from 0 to 1. A pale colour, such as snow's, would be lost on white."""
    return "#ffffff" if _distance(colour, "#ffffff") > 2 * _APART else "#303030", colour


def _palette_colour(index: int) -> str:
    if index < len(_PALETTE):
        return _PALETTE[index]
    channels = colorsys.hls_to_rgb(index * 0.618034 % 1, (0.3, 0.5, 0.7)[index % 3], 0.6)
    return "#" + bytes(round(255 * channel) for channel in channels).hex()


def _suited_colours(name: str) -> Sequence[str]:
    shapes = {
        tr("like water or shade"): _WATER,
        tr("like green vegetation"): _VEGETATION,
        tr("like soil, tile or dry plants"): _SOIL,
        tr("bright and grey"): _BRIGHT,
        tr("dark and grey"): _DARK,
    }
    for shape, colours in shapes.items():
        if shape in name:
            return colours
    text = " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))
    for pattern, word in _SYNONYMS:
        text = re.sub(pattern, word, text)
    words = {form for word in text.split() for form in (word, word.removesuffix("s"))}
    return next((colours for colours, names in _KINDS if words.intersection(names.split())), ())


def _first_apart(colours: Iterable[str], taken: Sequence[str]) -> str | None:
    return next((colour for colour in colours if all(_distance(colour, other) >= _APART for other in taken)), None)


def _distance(first: str, second: str) -> float:
    """From 0 to 765, with the channels weighted roughly as the eye weighs them."""
    channels = zip((2, 4, 3), bytes.fromhex(first[1:]), bytes.fromhex(second[1:]))
    return float(sum(weight * (a - b) ** 2 for weight, a, b in channels) ** 0.5)
