"""The matched filter beside the package `spectral`, and on targets whose places are known."""

import numpy as np
import pytest
import spectral

import almm
from almm.almm_plugin.core.pixels import source
from scenes import WAVELENGTHS, Log, band_names, mix, read, spectra, write_csv, write_raster


def planted(shape=(40, 50)):
    """A background of three materials, with a fourth in the first row and a fifth in the second."""
    cube, (target, other) = mix(spectra(), shape, noise=0.003)[0], spectra(count=5).T[3:]
    for row, spectrum in enumerate((target, 0.6 * target + 0.4 * other)):
        shares = np.array([1, 0.7, 0.5, 0.2])
        cube[:, row, 10:14] += (spectrum[:, None] - cube[:, row, 10:14]) * shares
    return cube, target


def by_spectral(cube, target, pixels=None):
    background = spectral.calc_stats(cube.T if pixels is None else pixels.T[:, None])
    return spectral.matched_filter(cube.T, target, background).T


def test_the_score_is_that_of_the_package_on_all_pixels_of_a_large_image(monkeypatch):
    monkeypatch.setattr(source, "WINDOW_BYTES", 300_000)
    cube, target = planted((130, 150))
    np.testing.assert_allclose(almm.detect(cube, target).score[0], by_spectral(cube, target), atol=1e-6)


def test_the_score_is_the_fraction_and_infeasibility_tells_a_look_alike():
    cube, target = planted((130, 150))
    cube[:, 1] = cube[:, 2]
    cube[:, 1, 10] = 0.6 * target + 0.4 * spectra(count=5)[:, 4]
    found = almm.detect(cube, target, progress=Log())
    np.testing.assert_allclose(found.score[0, 0, 10:14], [1, 0.7, 0.5, 0.2], atol=0.03)
    assert 0.7 < np.median(found.infeasibility) < 1.3
    assert found.infeasibility[0, 0, 10:14].max() < 1.5
    assert found.score[0, 1, 10] > 0.1 and found.infeasibility[0, 1, 10] > 2 * np.quantile(found.infeasibility, 0.99)


def test_masked_pixels_are_no_background_and_holed_ones_are_scored_on_their_own_bands():
    cube, target = planted()
    keep = np.ones(cube.shape[1:], bool)
    keep[30:], whole = False, almm.detect(cube[:, :30], target, progress=Log())
    cube[5:25, 0, 11] = np.nan
    found = almm.detect(cube, target, mask=keep, progress=Log())
    assert np.isnan(found.score[0, 30:]).all() and np.isnan(found.infeasibility[0, 30:]).all()
    background, bands = cube[:, keep & np.isfinite(cube[5])], np.isfinite(cube[:, 0, 11])
    np.testing.assert_allclose(found.score[0, 1:30], by_spectral(cube[:, 1:30], target, background), atol=1e-6)
    expected = by_spectral(cube[bands], target[bands], background[bands])
    assert found.score[0, 0, 11] == pytest.approx(expected[0, 11])
    assert found.infeasibility[0, 0, 11] == pytest.approx(whole.infeasibility[0, 0, 11], rel=0.5)


@pytest.mark.parametrize(("image_unit", "library_unit"), [(1, 1), (1e4, 1), (1, 100), (1e4, 1e4)])
def test_a_dark_target_keeps_its_brightness_in_any_units(tmp_path, image_unit, library_unit):
    cube, target = planted()
    cube[:, 5, 5] = target / 12
    image = write_raster(tmp_path / "a.tif", image_unit * cube, WAVELENGTHS)
    library = write_csv(tmp_path / "a.csv", library_unit * target[:, None] / 12, classes=["tar"])
    almm.detect_raster(image, library, tmp_path / "b.tif", output_infeasibility=tmp_path / "c.tif", progress=Log())
    assert read(tmp_path / "b.tif")[0, 5, 5] == pytest.approx(1, abs=1e-3)
    assert band_names(tmp_path / "b.tif") == band_names(tmp_path / "c.tif") == ["tar"]


def test_too_few_pixels_are_refused_and_a_common_target_draws_a_warning():
    (cube, target), log = planted(), Log()
    with pytest.raises(almm.AlmmError, match="60 valid pixels and 71 bands"):
        almm.detect(cube[:, :3, :20], target)
    almm.detect(cube, np.column_stack([target, spectra()[:, 0]]), classes=["rare", "soil"], progress=log)
    assert len(log.warnings) == 1 and "unreliable: soil." in log.warnings[0]


@pytest.mark.parametrize("library", ["DLR_HySU_HS_library.lib", "DLR_HySU_SVC.lib"])
def test_the_targets_of_hysu_stand_out(data, tmp_path, library):
    """Their places are those of the image library's own spectra."""
    image, score, infeasibility = data / "hysu/DLR_HySU_HS_full.tif", tmp_path / "a.tif", tmp_path / "b.tif"
    almm.detect_raster(image, data / "hysu" / library, score, output_infeasibility=infeasibility, progress=Log())
    cube, pure = read(image), almm.read_library(data / "hysu/DLR_HySU_HS_library.lib").groups[0].values
    for spectrum, scores, doubts in list(zip(pure.T, read(score), read(infeasibility)))[:5]:
        row, column = np.unravel_index(np.abs(cube.T - spectrum).sum(axis=2).T.argmin(), scores.shape)
        around = slice(row - 1, row + 2), slice(column - 1, column + 2)
        assert scores[around].max() > max(4 * scores.std(), np.quantile(scores, 0.999))
        assert doubts[around].flat[scores[around].argmax()] < 4
