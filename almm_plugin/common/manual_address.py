"""Addresses that the desktop opens in the plugin's own manual, as a dialog's Help button needs them."""

SCHEME = "almm-manual"


def manual_address(page: str) -> str:
    """`page` is a file in docs/, perhaps with a heading, as in `algorithms.md#almmunmix`."""
    return f"{SCHEME}:{page}"
