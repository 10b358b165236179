"""The largest figures are laid out on every matplotlib. On 3.3, the wrong layout engine does not come back."""

import io

import numpy as np
import pytest
from matplotlib.image import imread

from almm.almm_plugin.formats.reports import plots

VALUES = np.random.default_rng(0).random((8, 6, 7))
NAMES = [f"material {number}" for number in range(24)]


@pytest.mark.parametrize(
    "drawing",
    [
        (
            plots.map_grid,
            {f"method {number}": dict(zip(NAMES, VALUES)) for number in range(8)},
            NAMES,
            ["#008000"] * 24,
        ),
        (plots.maps, [(name, VALUES[0], ("#ffffff", "#008000"), 0, 1) for name in NAMES]),
        (plots.spectra, np.random.default_rng(0).random((30, 24)), NAMES, None, np.arange(30)),
    ],
    ids=lambda drawing: drawing[0].__name__,
)
def test_a_full_figure_is_not_cut_off(drawing):
    image = imread(io.BytesIO(plots.render(*drawing)))[..., :3]
    assert image.mean() < 0.99
    assert all((edge == 1).all() for edge in (image[0], image[-1], image[:, 0], image[:, -1]))
