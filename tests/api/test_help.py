"""The Python API explains itself: in its signatures, its help and its messages."""

import dataclasses
import doctest
import importlib
import inspect
import subprocess
import sys
import typing

import dask.array
import numpy as np
import pytest

import almm
from almm.almm_plugin import api
from almm.almm_plugin.workflows import jobs
from almm.almm_plugin.workflows.steps import options, ranking, simulation_setup
from scenes import mix, point, read, spectra, write_csv, write_features, write_raster

FUNCTIONS = [name for name in almm.__all__ if inspect.isfunction(getattr(almm, name))]
OPTIONS = {
    "unmix": options.AlmmOptions,
    "unmix_classic": options.ClassicOptions,
    "learn_dictionary": options.LearningOptions,
    "classify_sam": options.AngleOptions,
    "count_endmembers": options.SceneOptions,
    "extract_endmembers": options.FinderOptions,
    "identify_endmembers": ranking.MatchOptions,
    "simulate": simulation_setup.SimulationOptions,
}


def options_of(name):
    """A file function names its job in the import that it starts with."""
    if name in OPTIONS:
        return OPTIONS[name]
    source = inspect.getsource(getattr(almm, name)).partition("workflows.jobs.")[2].split()
    return source and getattr(importlib.import_module(f"{jobs.__name__}.{source[0]}"), source[2].strip(","))


def test_the_module_offers_what_type_checkers_are_shown():
    assert sorted(almm.__all__) == sorted(api.__all__)


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if options_of(name)])
def test_every_option_of_a_job_is_a_named_keyword_with_the_jobs_default(name):
    parameters = dict(inspect.signature(getattr(almm, name)).parameters)
    for field in dataclasses.fields(options_of(name)):
        if name == "unmix_series" and field.name in ("input", "n_endmembers", "refine"):  # it has a list, and a library
            continue
        keyword = {"input": "image", "inputs": "images"}.get(field.name)
        parameter = parameters.pop(keyword if keyword in parameters else field.name)
        assert parameter.default in (parameter.empty, field.default)
    not_options = {"cube", "endmembers", "library", "classes", "wavelengths", "outputs"} if name in OPTIONS else set()
    assert parameters.keys() <= {"progress", *not_options}


@pytest.mark.filterwarnings("ignore::almm.AlmmWarning")
@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_help_names_every_parameter_and_its_example_runs(name, noisy_scene, monkeypatch):
    function, scene = getattr(almm, name), noisy_scene
    for parameter in inspect.signature(function).parameters.values():
        assert parameter.kind is not parameter.VAR_KEYWORD
        assert parameter.annotation is not parameter.empty
        assert f"\n{parameter.name} : " in inspect.getdoc(function)
    monkeypatch.chdir(scene.folder)
    write_raster("truth.tif", scene.truth)
    write_raster("estimate.tif", scene.truth**1.1)
    write_csv("unknown.csv", spectra(count=2))
    write_features("training.gpkg", [point(0, 0), point(0, 1)], cover=["soil", "grass"])
    example = doctest.DocTestParser().get_doctest(function.__doc__, {"almm": almm}, name, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert (failed, tried > 0) == (0, True)


def test_help_works_without_gdal():
    code = "import sys; sys.modules['osgeo'] = None; import almm, pydoc; print(pydoc.plain(pydoc.render_doc(almm)))"
    shown = subprocess.check_output([sys.executable, "-c", code], text=True, cwd="/")
    assert all(f"{name}(" in shown for name in FUNCTIONS)
    assert "class Unmixing" in shown
    assert "spatial : bool" in shown


CUBE, ENDMEMBERS = mix(spectra())[0], spectra()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: almm.extract_endmembers(CUBE, 2.5), "N_ENDMEMBERS is 2.5. Give a whole number"),
        (lambda: almm.unmix(CUBE, ENDMEMBERS, beta="0.1"), "BETA is 0.1. Give a number"),
        (lambda: almm.unmix(CUBE, ENDMEMBERS, seed=np.nan), "SEED is nan"),
        (lambda: almm.unmix(CUBE, ENDMEMBERS, spatial="no"), "SPATIAL is no. Give True or False"),
        (lambda: almm.unmix("scene.tif", ENDMEMBERS), "unmix_raster"),
        (lambda: almm.unmix(CUBE, "library.csv"), "almm.read_library"),
        (lambda: almm.unmix([[1, 2], [3]], ENDMEMBERS), "cube is of the type list"),
        (lambda: almm.unmix(None, ENDMEMBERS), "cube is None"),
        (lambda: almm.unmix(CUBE, {"soil": 1}), "endmembers is of the type dict"),
        (lambda: almm.unmix(CUBE, ENDMEMBERS, classes=["a"]), "one of the classes for each of the 3"),
        (lambda: almm.unmix(CUBE, ENDMEMBERS, classes=3), "one of the classes for each of the 3"),
        (lambda: almm.unmix(CUBE, ENDMEMBERS, wavelengths=[400, 500]), r"wavelengths is \(2,\). Give one of \(71,\)"),
        (lambda: almm.unmix(CUBE, ENDMEMBERS, mask=np.full((12, 15), "x")), "mask has the type"),
        (lambda: almm.unmix(CUBE, ENDMEMBERS, dictionary=np.ones((3, 3))), "atoms have the shape"),
        (lambda: almm.unmix(CUBE, ENDMEMBERS, progress=print), "almm.Progress"),
        (lambda: almm.unmix(CUBE, ENDMEMBERS, progress=almm.Progress), "an instance"),
        (
            lambda: almm.unmix(dask.array.from_array(CUBE[:, 0])[:, dask.array.arange(15) > 2], ENDMEMBERS),
            "chunk_sizes",
        ),
        (lambda: almm.unmix_classic(CUBE, None), "endmembers is None"),
        (lambda: almm.evaluate("a.tif", "b.tif"), "abundances is a.tif"),
        (lambda: almm.evaluate(CUBE, cube=CUBE), "Give both"),
        (lambda: almm.Library.from_array(ENDMEMBERS.T, "abc"), "one of the names for each of the 71"),
        (lambda: almm.Library.from_array(ENDMEMBERS[:, 0], ["a"]), r"Give \(bands, spectra\)"),
        (lambda: almm.Library.from_array(ENDMEMBERS, "abc", widths=[5]), "shape of widths"),
        (lambda: almm.unmix_raster(CUBE, "a.csv", "b.tif"), "INPUT is of the type ndarray"),
        (lambda: almm.write_library("a.csv", ENDMEMBERS), "Library.from_array"),
        (lambda: almm.read_library(None), "path is None"),
    ],
)
def test_wrong_types_and_shapes_get_our_own_message(call, message):
    with pytest.raises(almm.AlmmError, match=message):
        call()


def test_whole_numbers_may_come_as_floats_or_from_numpy():
    assert almm.extract_endmembers(CUBE, 3.0, seed=np.int64(1), refine=np.True_).endmembers.shape == (71, 3)


@pytest.mark.parametrize("options", [{"dictionary": ENDMEMBERS}, {"area": (1, 2, 3, 4)}, {"scheduler": True}])
def test_wrong_types_get_our_own_message_on_files_too(scene, options):
    with pytest.raises(almm.AlmmError, match="Give"):
        scene.unmix(**options)


def test_any_way_to_say_none_is_taken(scene):
    options = {"progress": False, "class_field": False, "output_rmse": 0, "spatial": "", "threads": 1.5}
    almm.unmix_raster(scene.image, scene.library, scene.folder / "a.tif", **options)
    np.testing.assert_allclose(read(scene.folder / "a.tif"), scene.truth, atol=1e-4)
    mask = np.where(scene.truth[0] > 0.5, True, None)
    np.testing.assert_array_equal(np.isnan(almm.unmix(CUBE, ENDMEMBERS, mask=mask).scale), scene.truth[0] <= 0.5)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_annotations_can_be_read_at_run_time(name):
    if sys.version_info < (3, 10):
        pytest.skip("unions are written with |")
    assert "return" in typing.get_type_hints(getattr(almm, name))
