"""The provider `almm`: its algorithms and the models that ship with it."""

from __future__ import annotations

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..almm_plugin.common.manual_address import manual_address
from ..almm_plugin.common.translation import tr
from ..almm_plugin.common.version import PLUGIN_FOLDER, VERSION
from .algorithms import ALGORITHMS
from .base import icon_path


class AlmmProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "almm"

    def name(self) -> str:
        return tr("ALMM spectral unmixing")

    def versionInfo(self) -> str:
        return VERSION

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path("almm")

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        """What QGIS 3 asks."""
        return [extension for _, extension in self.supportedOutputRasterLayerFormatAndExtensions()]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        """What QGIS 4 asks: GDAL's drivers with their extensions."""
        drivers = {"GTiff": ("tif", "tiff"), "ENVI": ("bsq", "bil", "bip", "img", "dat")}
        return [(driver, extension) for driver, extensions in drivers.items() for extension in extensions]

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return ["gpkg", "geojson", "shp", "csv"]

    def supportedOutputTableExtensions(self) -> list[str]:
        return ["csv", "gpkg", "geojson"]

    def supportsNonFileBasedOutput(self) -> bool:
        return False

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
        if QgsApplication.processingRegistry().providerById(self.id()) is not None:
            self._load_models()

    def add_models(self) -> None:
        """Call it once the provider is registered: a model looks its steps up in the registry as it loads."""
        self._load_models()
        self.algorithmsLoaded.emit()

    def _load_models(self) -> None:
        for path in sorted((PLUGIN_FOLDER / "models").glob("*.model3")):
            model = QgsProcessingModelAlgorithm()
            if model.fromFile(str(path)):
                model.setSourceFilePath(str(path))
                help_url = manual_address("algorithms.md#ready-made-models")
                model.setHelpContent({**model.helpContent(), "HELP_URL": help_url})
                self.addAlgorithm(model)
