"""Libraries as the dock edits them, and the sample scene."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import almm
from almm.almm_plugin.workflows.desktop import editing
from almm.almm_plugin.workflows.desktop.drafts import Draft
from almm.almm_plugin.workflows.desktop.images import ImageChoice
from almm.almm_plugin.workflows.desktop.lines import bands_between, excluded_spans, line_of
from almm.almm_plugin.workflows.desktop.sample_scene import write_sample_scene
from scenes import WAVELENGTHS, Log, read, read_csv, spectra, write_csv, write_raster

FINE = np.arange(350.0, 2600, 5)


def opened(path):
    return editing.open_library(Draft(), str(path), "", Log())


def test_a_pixel_and_a_library_meet_on_the_bands_and_units_of_the_image(scene):
    draft = opened(write_csv(scene.folder / "field.csv", 10_000 * spectra(FINE), FINE)).recoloured(["roof"], "#010203")
    library = editing.add_pixel(draft, ImageChoice(scene.image), (4, 5), "roof", Log()).library
    assert_allclose(library.groups[0].values, np.column_stack([spectra(), scene.cube[:, 4, 5]]), atol=1e-4)
    assert_allclose(library.groups[0].wavelengths, WAVELENGTHS)
    assert library.colours == ("", "", "#010203", "#010203")


def test_a_dark_first_pixel_is_not_taken_for_other_units(scene):
    cube = scene.cube.copy()
    cube[:, 0, 0] /= 100
    draft, choice = Draft(), ImageChoice(write_raster(scene.folder / "lake.tif", cube))
    for column in (0, 1):
        draft = editing.add_pixel(draft, choice, (0, column), str(column), Log())
    assert_allclose(draft.library.groups[0].values, cube[:, 0, :2], 1e-6)


def test_spectra_with_different_bands_are_edited_and_saved(tmp_path):
    (tmp_path / "all").mkdir()
    write_csv(tmp_path / "all/a.csv", spectra())
    write_csv(tmp_path / "all/b.csv", spectra(FINE, 2), FINE, ["x", "y"])
    draft = opened(tmp_path / "all").without([0, 3]).renamed(2, "last")
    assert [len(line[0]) for line in draft.lines([0, 2]).values()] == [len(WAVELENGTHS), len(FINE)]
    assert not editing.save_library(draft, tmp_path / "out.csv", Log()).is_edited
    rows = read_csv(tmp_path / "out.csv")
    assert [row["name"] for row in rows] == ["grass", "roof", "last"]
    assert_allclose([float(row["1000"]) for row in rows], spectra([1000])[0, [1, 2, 1]], atol=1e-4)


def test_a_colour_stays_with_its_class(scene):
    draft = opened(scene.library).recoloured(["soil"], "#111111").recoloured(["roof"], "#222222")
    assert draft.reclassified([0], "sand").library.given_colours == {"sand": "#111111", "roof": "#222222"}
    assert draft.reclassified([0], "roof").library.given_colours == {"roof": "#222222"}


def test_a_file_that_has_changed_no_longer_stands_for_its_draft(scene):
    draft = opened(scene.library)
    assert draft.is_on_disk and not draft.renamed(0, "x").is_on_disk
    write_csv(scene.library, spectra(count=2))
    assert not draft.is_on_disk


def test_the_class_table_of_an_envi_library_counts_as_its_source(scene):
    draft = editing.save_library(opened(scene.library), scene.folder / "x.sli", Log())
    assert editing.files_in_the_way(draft, scene.folder / "x.csv") == ([scene.folder / "x.csv"], True)
    assert editing.files_in_the_way(draft, scene.library) == ([scene.library], False)
    with pytest.raises(almm.AlmmError, match="End the name in"):
        editing.files_in_the_way(draft, scene.folder / "x.gpkg")


def test_lines_break_at_missing_values_and_cut_out_stretches():
    axis = np.concatenate([np.arange(400.0, 700, 10), np.arange(900.0, 1000, 10)])
    line = line_of(axis[::-1], np.where(axis == 500, np.nan, axis)[::-1])
    assert [(run[0], run[-1][0]) for run in line] == [((400, 400), 490), ((510, 510), 690), ((900, 900), 990)]


def test_a_dragged_stretch_names_its_bands():
    assert bands_between(420, 500, WAVELENGTHS, 71, by_number=False) == "420-500nm"
    assert bands_between(420, 500, WAVELENGTHS, 71, by_number=True) == "2-4"
    assert bands_between(405, 425, WAVELENGTHS, 71, by_number=False) == ""
    assert excluded_spans("420-500nm, 71", WAVELENGTHS, 71) == [(415, 505), (2485, 2515)]


def test_the_sample_scene_can_be_unmixed_and_keeps_edits(tmp_path):
    files, log = write_sample_scene(tmp_path, Log()), Log()
    almm.unmix_raster(files.image, files.library, tmp_path / "map.tif", progress=log)
    truth = read(files.truth)
    assert np.abs(read(tmp_path / "map.tif") - truth).mean() < 0.03 and not log.warnings
    assert truth.mean(axis=(1, 2)).min() > 0.02 and np.mean(truth.max(axis=0) < 0.9) > 0.2
    files.library.write_text("mine")
    files.truth.unlink()
    write_sample_scene(tmp_path, Log())
    assert files.library.read_text() == "mine" and files.truth.exists()
