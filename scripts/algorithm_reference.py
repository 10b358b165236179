"""Makes the algorithm reference from the provider's own labels, defaults and help."""

import sys
from collections import Counter
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingParameterDefinition

from almm.processing_provider.algorithms import ALGORITHMS

INTRODUCTION = """\
# Algorithms

This page lists what each dialog offers, under the names that models and `qgis_process` use. Parameters marked * are
under Advanced in the dialog. Choices are passed by their number. Leave out an optional output to skip it.
"""
MODELS = """\
## Ready-made models

The toolbox also has two models. **From a cube to named abundances** extracts endmembers, names them and unmixes.
**From labelled points to evaluated fractions** takes spectra under your features, unmixes with them and scores the
result. To change a model, right-click it and choose **Open a Copy in the Model Designer**.
"""
HEADER = ["| Name | Type | Default | Meaning |", "|---|---|---|---|"]
KINDS = {
    "source": "features",
    "vector": "layer",
    "multilayer": "rasters",
    "string": "text",
    "enum": "choice",
    "rasterDestination": "raster",
    "vectorDestination": "table",
    "fileDestination": "file",
    "folderDestination": "folder",
}
FLAGS = QgsProcessingParameterDefinition.Flag


def describe(parameter) -> str:
    default, text = parameter.defaultValue(), f"**{parameter.description()}.** {parameter.help()}"
    if parameter.type() == "enum":
        text += " " + "; ".join(f"{index}: {option}" for index, option in enumerate(parameter.options())) + "."
    if default is None or default == "":
        default = "optional" if parameter.flags() & FLAGS.FlagOptional else "required"
    mark = " *" if parameter.flags() & FLAGS.FlagAdvanced else ""
    return f"| `{parameter.name()}`{mark} | {KINDS.get(parameter.type(), parameter.type())} | {default} | {text} |"


def shared_rows(algorithms) -> dict[str, str]:
    """By name: the advanced parameters that mean the same in three algorithms or more."""
    parameters = [one for algorithm in algorithms for one in algorithm.parameterDefinitions()]
    counts = Counter((one.name(), describe(one)) for one in parameters if one.flags() & FLAGS.FlagAdvanced)
    return {name: row for (name, row), count in reversed(counts.most_common()) if count >= 3}


def section(algorithm, shared: dict[str, str]) -> list[str]:
    rows = {parameter.name(): describe(parameter) for parameter in algorithm.parameterDefinitions()}
    numbers = [output for output in algorithm.outputDefinitions() if output.type() == "outputNumber"]
    lines = [f"## almm:{algorithm.name()}", "", f"**{algorithm.displayName()}.** " + " ".join(algorithm.details()), ""]
    lines += [*HEADER, *(row for name, row in rows.items() if shared.get(name) != row)]
    lines += [f"| `{output.name()}` | result | | {output.description()}. |" for output in numbers]
    if others := ", ".join(f"`{name}`" for name, row in rows.items() if shared.get(name) == row):
        lines += ["", f"It also takes these [shared parameters](#shared-parameters): {others}."]
    return [*lines, ""]


def reference() -> str:
    algorithms = [kind().create() for kind in ALGORITHMS]
    shared = shared_rows(algorithms)
    lines = [INTRODUCTION, "| Id | What it does |", "|---|---|"]
    lines += [f"| [`almm:{one.name()}`](#almm{one.name()}) | {one.shortDescription()} |" for one in algorithms]
    lines += ["", *(line for algorithm in algorithms for line in section(algorithm, shared))]
    lines += ["## Shared parameters", "", *HEADER, *sorted(shared.values()), "", MODELS]
    return "\n".join(lines)


if __name__ == "__main__":
    application = QgsApplication([], False)
    Path(sys.argv[1]).write_text(reference(), encoding="utf-8")
