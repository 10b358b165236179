"""Band names as products, programs and people spell them."""

import pytest

from almm.almm_plugin.common.band_names import band_key, band_order

SPELLINGS = {
    "B2": ["B02", "b2", "SR_B2", "Band 2", "sr_band2", "Band 2 - Blue", "Layer (Band 1:LC08_L2SP_B2.TIF)"],
    "B4": ["LC08_L2SP_190024_20200101_20200823_02_T1_SR_B4", "B4, central wavelength 665 nm", "B04.tif"],
    "B8A": ["band_8A", "B8a", "T33UUU_20230101T100000_B8A_20m", "HLS.S30.T10SEG.2023001T185801.v2.0.B8A.tif"],
    "B12": ["B12", "S2B_MSIL2A_B12_20m.jp2"],
    "red": ["Red", " RED ", "red band"],
    "coastal": ["coastal", "Coastal aerosol"],
    "rededge1": ["rededge1", "Red Edge 1"],
    "nir": ["NIR", "Near-infrared"],
    "swir2": ["SWIR_2", "swir22"],
    None: ["", "450", "B0", "b0.45", "b1.6", "Feb2", "B2x", "B4/B3", "red roof", "QA_PIXEL", "SCL", "B1650"],
}


@pytest.mark.parametrize("key", SPELLINGS)
def test_keys(key):
    assert {text: band_key(text) for text in SPELLINGS[key]} == dict.fromkeys(SPELLINGS[key], key)


def test_only_numbered_bands_are_put_in_order():
    assert band_order(["B11", "B8A", "B02", "B9", "B8"]) == [2, 4, 1, 3, 0]
    assert band_order(["red", "green", "B2"]) == [0, 1, 2]
