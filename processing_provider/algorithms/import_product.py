"""`almm:importproduct`."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterFile,
    QgsProcessingParameterRasterDestination,
)

from ...almm_plugin.common import parameters as known
from ...almm_plugin.common.progress import Progress
from ...almm_plugin.common.translation import tr
from .. import builders as make
from ..base import UNMIXING, AlmmAlgorithm

_EXTENSIONS = "tif tiff jp2 xml txt zip tar gz tgz nc h5 he5 hdr bsq bil bip json safe"


class _VirtualByDefault(QgsProcessingParameterRasterDestination):
    """Offers a VRT before the provider's formats, and takes it for a temporary output."""

    def clone(self) -> _VirtualByDefault:
        """QGIS's own copy, which a model keeps, would be a plain destination."""
        copy = _VirtualByDefault(self.name(), self.description())
        copy.fromVariantMap(self.toVariantMap())
        return copy

    def isSupportedOutputValue(self, value: Any, context: Any) -> tuple[bool, str]:
        path = value.sink.staticValue() if isinstance(value, QgsProcessingOutputLayerDefinition) else value
        if path == "TEMPORARY_OUTPUT" or str(path).lower().endswith(".vrt"):
            return True, ""
        return super().isSupportedOutputValue(value, context)

    def defaultFileExtension(self) -> str:
        return "vrt"

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["vrt", *super().supportedOutputRasterLayerExtensions()]

    def createFileFilter(self) -> str:
        others = [part for part in super().createFileFilter().split(";;") if "*.vrt" not in part]
        return ";;".join([tr("VRT files") + " (*.vrt)", *others])


class ImportProduct(AlmmAlgorithm):
    NAME, GROUP = "importproduct", UNMIXING
    GIVES_IMAGE = True

    def displayName(self) -> str:
        return tr("Import a product")

    def method(self, values: dict[str, Any]) -> str:
        return ""

    def shortDescription(self) -> str:
        return tr("Turns a satellite or airborne product, as it was delivered, into a layer of reflectance.")

    def details(self) -> list[str]:
        return [
            tr(
                "It reads Landsat Collection 2 Level-2, Sentinel-2 Level-2A, HLS, EnMAP, DESIS, EMIT, PRISMA, NEON, "
                "Tanager, AVIRIS netCDF, PACE and Wyvern. The layer has wavelengths, band widths, bad bands, scale, "
                "offset, nodata and georeferencing, and shows in natural colour."
            ),
            tr(
                "The other algorithms take a product directly too, and always mask its clouds. Import it to look at "
                "it, to draw training areas on it, or to keep its clouds."
            ),
        ]

    def tags(self) -> list[str]:
        return tr("landsat,sentinel,hls,enmap,desis,emit,prisma,neon,tanager,aviris,pace,wyvern,stack,cloud").split(",")

    def declare(self) -> list[Any]:
        patterns = " ".join(f"*.{extension} *.{extension.upper()}" for extension in _EXTENSIONS.split())
        file_filter = f"{tr('Products')} ({patterns});;{tr('All files')} (*)"
        product = QgsProcessingParameterFile("PRODUCT", tr("Product"), fileFilter=file_filter)
        product.setHelp(tr("Any file of the product, or its archive (.zip, .tar). Its folder may be typed or dropped."))
        output = _VirtualByDefault("OUTPUT", tr("Reflectance"))
        output.setHelp(
            tr(
                "A .vrt refers to the product's GeoTIFF or JPEG 2000 files; netCDF and HDF5 are copied into a GeoTIFF "
                "beside it. A .tif or an ENVI file is always a copy."
            )
        )
        clouds = tr("Makes nodata of what the product flags as cloud, cirrus, haze or cloud shadow.")
        return [product, make.switch(known.MASK_CLOUDS, tr("Mask clouds"), clouds), output]

    def work(self, values: dict[str, Any], progress: Progress) -> dict[str, Any]:
        from ...almm_plugin.workflows.jobs.import_product import ImportJob, run_import

        return run_import(ImportJob(**values), progress)
