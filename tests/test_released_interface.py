"""What models, scripts and saved files depend on. The files in `released/` are only ever added to."""

import dataclasses
import inspect
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import nnls

import almm
from oracles import whitened_nnls
from scenes import NAMES, WAVELENGTHS, mix, spectra

RELEASED = Path(__file__).parent / "released"


def provider_interface():
    from qgis.core import QgsApplication

    def describe(parameter):
        optional = "optional" if parameter.flags() & parameter.Flag.FlagOptional else "required"
        choices = (
            [f"{index} = {option}" for index, option in enumerate(parameter.options())]
            if parameter.type() == "enum"
            else []
        )
        return [f"{parameter.name()} {fact}" for fact in (f"{parameter.type()} {optional}", *choices)]

    for algorithm in QgsApplication.processingRegistry().providerById("almm").algorithms():
        facts = [fact for parameter in algorithm.parameterDefinitions() for fact in describe(parameter)]
        facts += [f"-> {output.name()} {output.type()}" for output in algorithm.outputDefinitions()]
        yield from (f"{algorithm.id()}: {fact}" for fact in facts)


def python_interface():
    for thing in (getattr(almm, name) for name in almm.__all__):
        yield f"{thing.__name__}"
        if inspect.isfunction(thing) or dataclasses.is_dataclass(thing):
            for index, parameter in enumerate(inspect.signature(thing).parameters.values()):
                place = index if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else parameter.kind.description
                required = " required" * (parameter.default is parameter.empty)
                yield f"{thing.__name__}: {parameter.name} {place}{required}"


@pytest.mark.usefixtures("qgis_app")
def test_the_public_interface_has_lost_nothing():
    released, current = (
        set((RELEASED / "interface.txt").read_text().splitlines()),
        {*provider_interface(), *python_interface()},
    )
    # The keywords that `**options` took are named now, and listed one by one.
    released = {line for line in released if not line.endswith(": options variadic keyword required")}
    assert sorted(released - current) == []
    assert sorted(current - released) == [], "add these lines to released/interface.txt"


@pytest.mark.parametrize("name", ["library-1.csv", "envi-library-1.sli"])
def test_a_version_1_library_opens_whole(name):
    library = almm.read_library(RELEASED / name)
    assert library.names == ("soil 1", "soil 2", "=grass, {wet}")
    assert library.classes == ("soil", "soil", "grass")
    np.testing.assert_array_equal(library.groups[0].wavelengths, WAVELENGTHS[::6])
    np.testing.assert_allclose(library.groups[0].values, spectra(WAVELENGTHS[::6]), atol=1e-12)


def test_a_version_1_image_dictionary_is_the_plain_model():
    saved, (cube, _) = (
        json.loads((RELEASED / "dictionary-1-image.json").read_text()),
        mix(spectra(WAVELENGTHS[::6]), noise=0.01),
    )
    expected = whitened_nnls(
        cube.reshape(12, -1), spectra(WAVELENGTHS[::6]), np.transpose(saved["atoms"]), saved["beta"]
    )
    found = almm.unmix(cube, spectra(WAVELENGTHS[::6]), dictionary=RELEASED / "dictionary-1-image.json")
    np.testing.assert_allclose((found.abundances * found.scale).reshape(3, -1), expected, atol=1e-8)


def test_a_version_1_library_dictionary_gives_its_map_at_any_brightness():
    path, endmembers = RELEASED / "dictionary-1-library.json", spectra(WAVELENGTHS[::6])
    saved, pixels = json.loads(path.read_text()), mix(endmembers, noise=0.01)[0].reshape(12, -1)
    learned, atoms, level = saved["class_model"], np.transpose(saved["atoms"]), np.sqrt(np.mean(endmembers**2))
    root = np.linalg.cholesky(saved["beta"] * np.linalg.inv(atoms @ atoms.T + saved["beta"] * np.eye(12))).T
    pull = level * learned["scale_weight"] ** 0.5
    matrix = np.vstack(
        [root @ (endmembers[:, learned["owners"]] + level * np.transpose(learned["offsets"])), [pull] * 3]
    )
    amounts = np.transpose([nnls(matrix, np.r_[root @ pixel, pull * learned["scale_centre"]])[0] for pixel in pixels.T])
    expected = (amounts / amounts.sum(axis=0))[np.argsort(learned["owners"])]
    for brightness, tolerance in ((1, 1e-8), (0.6, 1e-3)):
        found = almm.unmix(brightness * pixels, endmembers, classes=NAMES[:3], dictionary=path)
        np.testing.assert_allclose(found.abundances, expected, atol=tolerance)
        np.testing.assert_allclose(found.scale, brightness * amounts.sum(axis=0), atol=3 * tolerance)


def test_a_version_1_library_dictionary_opens_whole_and_unmixes(tmp_path):
    path = RELEASED / "dictionary-1-library.json"
    almm.write_dictionary(tmp_path / "again.json", almm.read_dictionary(path))
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(path.read_text())
    cube, truth = mix(spectra(WAVELENGTHS[::6]), noise=0.002)
    found = almm.unmix(cube, spectra(WAVELENGTHS[::6]), classes=NAMES[:3], dictionary=path, outputs=["uncertainty"])
    assert almm.evaluate(found.abundances, truth).armse < 0.04
    assert 0 < np.median(found.uncertainty) < 0.1


@pytest.mark.parametrize("kind", ["library", "image"])
def test_a_version_2_dictionary_opens_whole_and_gives_the_map_that_it_gave(tmp_path, kind):
    path = RELEASED / f"dictionary-2-{kind}.json"
    almm.write_dictionary(tmp_path / "again.json", almm.read_dictionary(path))
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(path.read_text())
    then = json.loads((RELEASED / "dictionary-2-maps.json").read_text())[kind]
    found = almm.unmix(np.array(then["pixels"]), np.array(then["spectra"]), classes=then["classes"], dictionary=path)
    np.testing.assert_allclose(found.abundances, then["abundances"], atol=1e-4)


def test_a_library_with_colours_and_band_names_opens_whole():
    library = almm.read_library(RELEASED / "library-1-colours.csv")
    assert (library.classes, library.colours) == (("tree", "soil"), ("#117733", "#aa7744"))
    assert library.groups[0].band_names == ("B2", "B3", "B4", "B8A")
    assert library.groups[0].values[:, 0].tolist() == [0.03, 0.07, 0.04, 0.41]


@pytest.mark.parametrize(
    "change",
    [
        {"version": "1"},
        {"beta": 0},
        {"beta": None},
        {"bands": [1, 1]},
        {"bands": [0, 1.5]},
        {"atoms": [[1, 2], [3]]},
        {"atoms": [[1, "x"]]},
        {"atoms": [[1, 2, 3]]},
        {"atoms": [[1, float("nan")]]},
        {"wavelengths_nm": [500]},
        {"scale_weight": -1},
        {"class_model": []},
        {"class_model": {"classes": ["a"]}},
    ],
)
def test_a_damaged_dictionary_is_refused(tmp_path, change):
    content = {
        "format": "almm-dictionary",
        "version": 1,
        "beta": 0.1,
        "bands": [1, 2],
        "wavelengths_nm": None,
        "atoms": [[1, 2]],
    }
    (tmp_path / "a.json").write_text(json.dumps(content))
    assert almm.read_dictionary(tmp_path / "a.json").atoms.tolist() == [[1], [2]]
    (tmp_path / "a.json").write_text(json.dumps({**content, **change}))
    with pytest.raises(almm.AlmmError, match=r"a\.json is damaged"):
        almm.read_dictionary(tmp_path / "a.json")
