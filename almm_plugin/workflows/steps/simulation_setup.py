"""The options of a simulation, and its choice of endmembers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...common import parameters as known
from ...common.arrays import Array
from ...common.errors import AlmmError
from ...common.library import Library
from ...common.options import Options
from ...common.progress import Progress
from ...common.translation import tr
from ...core.evaluation.simulation import Recipe, choose_distinct, invent_spectra
from ...core.spectra.brightness import Levels, full_scale
from ...formats.limits import MAX_CLASSES
from .band_pairing import BandSet, on_bands


@dataclass
class SimulationOptions(Options):
    n_endmembers: int = known.SIMULATED_ENDMEMBERS.field()
    size: int = known.SIZE.field()
    snr: float = known.SNR.field()
    noise: str = known.NOISE.field()
    scale_min: float = known.SCALE_MIN.field()
    scale_max: float = known.SCALE_MAX.field()
    seed: int = known.SEED.field()

    def recipe(self, endmembers: Array) -> Recipe:
        noise, white = known.NOISE.choices.index(self.noise), full_scale(Levels.of(endmembers).top)
        return Recipe(self.size, self.snr, noise, self.scale_min, self.scale_max, self.seed, white)


def choose_endmembers(library: Library | None, options: SimulationOptions, progress: Progress) -> Library:
    """Distinct spectra of `library` on the bands that they all have, or else invented ones."""
    count = options.n_endmembers
    if library is None:
        if count > MAX_CLASSES:
            raise AlmmError(tr("N_ENDMEMBERS is {count}, and the limit is {limit}.", count=count, limit=MAX_CLASSES))
        progress.info(tr("No library is given, so the endmembers are generated: plausible, but not real materials."))
        spectra, centres = invent_spectra(count, options.seed)
        return Library.from_array(spectra, [f"material {number + 1}" for number in range(count)], None, centres)
    bands = BandSet.of_library(library)
    values = on_bands(library, bands)
    common = np.isfinite(values).mean(axis=1) >= 0.9
    usable = np.flatnonzero(np.isfinite(values[common]).all(axis=0) & (np.nansum(values[common], axis=0) > 0))
    if len(usable) < count:
        raise AlmmError(
            tr(
                "{file} has {usable} whole spectra, and {count} endmembers are asked for. Ask for fewer.",
                file=library.source,
                usable=len(usable),
                count=count,
            )
        )
    chosen = np.sort(usable[choose_distinct(values[np.ix_(common, usable)], count, options.seed)])
    names = [library.names[index] for index in chosen]
    names = [name if names.count(name) == 1 else f"{name} ({number + 1})" for number, name in enumerate(names)]
    wavelengths, widths = (None if axis is None else axis[common] for axis in (bands.wavelengths, bands.widths))
    return Library.from_array(values[np.ix_(common, chosen)], names, None, wavelengths, widths)
