"""The names of multispectral bands, reduced to keys so that those of an image and a library can be compared."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

# By rising wavelength, each with its other spellings. The keys follow STAC's common names, but for swir1 and swir2.
_COLOURS = {
    "coastal": ("coastalaerosol", "coastalblue", "aerosol", "aerosols", "ultrablue", "deepblue"),
    "blue": (),
    "green": (),
    "yellow": (),
    "red": (),
    "rededge1": ("re1", "vre1", "vegetationrededge1"),
    "rededge": (),
    "rededge2": ("re2", "vre2", "vegetationrededge2"),
    "rededge3": ("re3", "vre3", "vegetationrededge3"),
    "nir": ("nir1", "nearinfrared", "nearir", "broadnir", "nirbroad"),
    "nir08": ("narrownir", "nirnarrow", "rededge4", "re4"),
    "nir2": (),  # Sentinel-2's B8A to some, WorldView's band at 950 nm to others
    "nir09": ("watervapor", "watervapour"),
    "cirrus": (),
    "swir1": ("swir16", "shortwaveinfrared1"),
    "swir": ("shortwaveinfrared",),
    "swir2": ("swir22", "shortwaveinfrared2"),
}
COLOUR_KEYS = tuple(_COLOURS)
_COLOUR_OF = {spelling: key for key, others in _COLOURS.items() for spelling in (key, *others)}
_FILLER_WORDS = frozenset({"band", "sr", "boa", "surface", "reflectance", "refl", "tif", "tiff", "jp2"})
# B2 comes before Band 2: ENVI calls a stacked file 'Layer (Band 1:LC08_B2.TIF)'.
_NUMBERED = tuple(
    re.compile(rf"(?<![^\W_]){prefix}0{{0,2}}([1-9]\d{{0,2}}a?)(?![^\W_]|[.,]\d)")
    for prefix in ("b[ _]?", "band[ _.-]?")
)
_LONGEST_NAME = 300


def band_key(text: str) -> str | None:
    """`B2` or `B8A` for a name that holds one band number, one of `COLOUR_KEYS` for a colour, and otherwise None.

    `Band 2` gives `B2` too, though it may only count the bands of a file.
    """
    if len(text) > _LONGEST_NAME:
        return None
    text = unicodedata.normalize("NFKC", text).lower()
    for pattern in _NUMBERED:
        if numbers := set(pattern.findall(text)):
            return "B" + numbers.pop().upper() if len(numbers) == 1 else None
    return _COLOUR_OF.get("".join(word for word in re.findall(r"[^\W_]+", text) if word not in _FILLER_WORDS))


def band_order(names: Sequence[str]) -> list[int]:
    """The indices that put numbered bands in their sensor's order, B8A after B8. Other names stay as they are.

    A library keeps its file's order, so pair it in this one with an image that does not name its bands.
    """
    keys = [band_key(name) or "" for name in names]
    if not all(key.startswith("B") for key in keys):
        return list(range(len(keys)))
    return sorted(range(len(keys)), key=lambda index: (int(keys[index][1:].rstrip("A")), keys[index]))
