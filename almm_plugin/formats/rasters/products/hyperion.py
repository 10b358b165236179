"""EO-1 Hyperion, which is known only to be refused for the true reason."""

from __future__ import annotations

import re

from ....common.errors import AlmmError
from ....common.translation import tr
from .delivery import Delivery
from .product import Product

_MEMBER = re.compile(r"(EO1H\w{18})_(?:B\d{3}_L1(?:T|GST)\.TIF|MTL_L1(?:T|GST)\.TXT)", re.IGNORECASE)


def identify(delivery: Delivery) -> str | None:
    found = _MEMBER.fullmatch(delivery.name)
    return found[1] if found else None


def describe(delivery: Delivery, _scene: str) -> Product:
    raise AlmmError(
        tr(
            "{file} belongs to a Hyperion Level-1 product, which holds radiance. Correct it for the atmosphere, and "
            "save it as one image with wavelengths.",
            file=delivery.path,
        )
    )
