"""One colour per class, for maps, legends and plots alike."""

from __future__ import annotations

import colorsys

# Okabe and Ito's palette, then Paul Tol's muted one: both suit colour-blind readers. The first three are the
# reddish, greenish and bluish ones, so that they agree with the channels of the abundance composite.
_PALETTE = (
    *("#d55e00", "#009e73", "#0072b2", "#cc79a7", "#56b4e9", "#e69f00", "#f0e442"),
    *("#332288", "#999933", "#882255", "#44aa99", "#117733", "#aa4499", "#ddcc77", "#555555"),
)
DIVERGING = ("#2166ac", "#92c5de", "#f7f7f7", "#f4a582", "#b2182b")
SEQUENTIAL = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")


def class_colour(index: int) -> str:
    if index < len(_PALETTE):
        return _PALETTE[index]
    channels = colorsys.hls_to_rgb(index * 0.618034 % 1, (0.3, 0.5, 0.7)[index % 3], 0.6)
    return "#" + bytes(round(255 * channel) for channel in channels).hex()
