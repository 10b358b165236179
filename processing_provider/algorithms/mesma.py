"""`almm:mesma`."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ...almm_plugin.common import parameters
from ...almm_plugin.common.progress import Progress
from ...almm_plugin.common.translation import tr
from .. import builders as make
from .. import shared_parameters as shared
from ..base import UNMIXING, AlmmAlgorithm


class Mesma(AlmmAlgorithm):
    NAME, GROUP = "mesma", UNMIXING

    def displayName(self) -> str:
        return tr("Unmix with MESMA")

    def method(self, values: dict[str, Any]) -> str:
        return "MESMA"

    def shortDescription(self) -> str:
        return tr("Finds, for each pixel, the few spectra of a library that explain it best together with shade.")

    def details(self) -> list[str]:
        return [
            tr(
                "Multiple Endmember Spectral Mixture Analysis (Roberts et al. 1998) tries every model: shade, and one "
                "spectrum from each of a few classes. It keeps the best that stays within the limits. A pixel without "
                "such a model is unmodelled, and becomes nodata."
            ),
            tr(
                "Shade is black, unless the library has a class that is named so. The number of models grows fast with "
                "the library; 'Check a library' makes a smaller one."
            ),
        ]

    def tags(self) -> list[str]:
        return tr("hyperspectral,unmixing,abundance,fraction,mesma,sma,multiple endmember,shade,viper").split(",")

    def initAlgorithm(self, config: Any = None) -> None:
        super().initAlgorithm(config)
        self.addOutput(QgsProcessingOutputNumber("UNMODELLED", tr("Number of unmodelled pixels")))

    def declare(self) -> list[Any]:
        before_shade = tr("It applies before shade is taken out.")
        return [
            shared.image(),
            *shared.endmembers(),
            make.number(
                parameters.MAX_CLASSES,
                tr("Most classes in a pixel, besides shade"),
                tr("2 tries the two- and three-endmember models. Each class more takes many times as long."),
            ),
            make.number(
                parameters.MAX_RMSE,
                tr("Largest RMSE (0 = no limit)"),
                tr("In reflectance from 0 to 1, whatever units the image has."),
            ),
            *make.advanced(
                make.number(
                    parameters.MIN_CLASSES,
                    tr("Fewest classes in a pixel, besides shade"),
                    tr("1 lets a pixel be one class and shade."),
                ),
                make.number(
                    parameters.MIN_GAIN,
                    tr("Fall in RMSE that earns one more class"),
                    tr("In reflectance from 0 to 1. With 0, the model that fits best wins whatever its size."),
                ),
                make.number(parameters.MIN_FRACTION, tr("Lowest fraction of a class"), before_shade),
                make.number(parameters.MAX_FRACTION, tr("Highest fraction of a class"), before_shade),
                make.number(
                    parameters.MIN_SHADE,
                    tr("Lowest fraction of shade"),
                    tr("Below 0, a pixel may be brighter than its spectra."),
                ),
                make.number(
                    parameters.MAX_SHADE,
                    tr("Highest fraction of shade"),
                    tr("The darker a pixel, the less certain its other fractions."),
                ),
                *shared.selection(),
                shared.seed(),
                shared.threads(),
                shared.scheduler(),
                shared.class_layers(),
            ),
            make.raster_output(
                "OUTPUT", tr("Abundances"), tr("One band per class. Shade is taken out, so that they sum to one.")
            ),
            make.raster_output("OUTPUT_SHADE", tr("Shade"), tr("The fraction of shade in each pixel."), on=True),
            make.raster_output(
                "OUTPUT_MODELS",
                tr("Models"),
                tr(
                    "One band per class: the number of the chosen spectrum in the library, from 1, or 0 where the "
                    "class is not in the model. The layer's metadata has their names."
                ),
            ),
            make.raster_output(
                "OUTPUT_RMSE", tr("RMSE"), tr("The misfit of the chosen model, in the image's units."), on=True
            ),
        ]

    def work(self, values: dict[str, Any], progress: Progress) -> dict[str, Any]:
        from ...almm_plugin.workflows.jobs.mesma import MesmaJob, run_mesma

        return run_mesma(MesmaJob(**values), progress)
