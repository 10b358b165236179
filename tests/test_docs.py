"""The docs' commands and examples run, their links hold, and the reference is current."""

import ast
import re
import runpy
import shlex
import subprocess
import sys

import pytest
from manual_files import write_manual_files

from conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def commands(page):
    lines = [line for block in blocks(page, "sh") for line in block.replace("\\\n", "").splitlines()]
    return [shlex.split(line) for line in lines if line.startswith("qgis_process")]


@pytest.fixture
def folder(noisy_scene):
    write_manual_files(noisy_scene)
    return noisy_scene.folder


@pytest.mark.parametrize(
    "code", [pytest.param(code, id=page.name) for page in PAGES for code in blocks(page, "python")]
)
def test_python_examples_run(folder, code):
    (folder / "example.py").write_text(code)
    subprocess.run([sys.executable, "example.py"], cwd=folder, check=True)


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_qgis_process_commands_run(folder, qgis_process, page, request):
    reference = (ROOT / "docs" / "algorithms.md").read_text()
    if page.name == "tutorial.md":
        data = request.getfixturevalue("data")
        for file in [*(data / "potsdam").iterdir(), data / "berlin" / "library_berlin.gpkg"]:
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
    assert all(
        (ROOT / name).exists() for name in re.findall(r"(?<![\w/])(?:scripts|tests)/[\w./]*\w", page.read_text())
    )
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text()


def test_no_example_is_of_a_kind_that_escapes_these_tests():
    assert {kind for page in PAGES for kind in re.findall(r"```(\w+)", page.read_text())} == {"sh", "python", "text"}


def test_the_warnings_that_the_manual_quotes_exist():
    trees = (ast.parse(path.read_text()) for path in (ROOT / "almm_plugin").rglob("*.py"))
    texts = "\n".join(str(node.value) for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant))
    table = (ROOT / "docs" / "troubleshooting.md").read_text().partition("## By warning")[2]
    quoted = re.findall(r'"(.*?)"', table)
    assert len(quoted) > 10
    assert [quote for quote in quoted if quote not in texts] == []


@pytest.mark.usefixtures("qgis_app")
@pytest.mark.parametrize(
    ("script", "page"), [("algorithm_reference.py", "algorithms.md"), ("python_reference.py", "python-reference.md")]
)
def test_the_reference_is_current(script, page):
    reference = runpy.run_path(str(ROOT / "scripts" / script))["reference"]()
    assert reference == (ROOT / "docs" / page).read_text(), "run scripts/reference"
