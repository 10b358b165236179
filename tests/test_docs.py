"""The docs' commands and examples run, their links hold, and the reference is current."""

import re
import runpy
import shlex
import subprocess
import sys

import pytest

from conftest import ROOT
from scenes import WAVELENGTHS, write_raster

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def commands(page):
    lines = [line for block in blocks(page, "sh") for line in block.replace("\\\n", "").splitlines()]
    return [shlex.split(line) for line in lines if line.startswith("qgis_process")]


@pytest.mark.parametrize(
    "code", [pytest.param(code, id=page.name) for page in PAGES for code in blocks(page, "python")]
)
def test_python_examples_run(noisy_scene, code):
    write_raster(noisy_scene.folder / "later.tif", 0.9 * noisy_scene.cube, WAVELENGTHS)
    (noisy_scene.folder / "example.py").write_text(code)
    subprocess.run([sys.executable, "example.py"], cwd=noisy_scene.folder, check=True)


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_qgis_process_commands_run(noisy_scene, qgis_process, page, request):
    folder, reference = noisy_scene.folder, (ROOT / "docs" / "algorithms.md").read_text()
    if page.name == "tutorial.md":
        for file in (request.getfixturevalue("data") / "potsdam").iterdir():
            (folder / file.name).write_bytes(file.read_bytes())
    for _, *arguments in commands(page):
        subprocess.run([qgis_process.program, *arguments], cwd=folder, env=qgis_process.environment, check=True)
        section = reference.split(f"## {arguments[1]}\n")[1].split("\n## ")[0]
        for name, value in (argument.split("=") for argument in arguments if "=" in argument):
            assert f"`{name}`" in section  # qgis_process ignores a misspelt name
            assert not name.startswith("OUTPUT") or (folder / value).exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_scripts_exist(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    assert all((ROOT / name).exists() for name in re.findall(r"\b(?:scripts|tests)/[\w./]*\w", page.read_text()))
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text()


@pytest.mark.usefixtures("qgis_app")
def test_the_algorithm_reference_is_current():
    reference = runpy.run_path(str(ROOT / "scripts" / "algorithm_reference.py"))["reference"]()
    assert reference == (ROOT / "docs" / "algorithms.md").read_text(), "run scripts/reference"
