"""Makes the algorithm reference from the provider's own labels, defaults and help."""

import sys
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingParameterDefinition

from almm.processing_provider.algorithms import ALGORITHMS

INTRODUCTION = """\
# Algorithms

`scripts/reference` writes this page from the provider. Parameters marked * are under Advanced in the dialog.
Choices are passed by their number. Leave out an optional output to skip it.
"""
KINDS = {
    "source": "features",
    "vector": "layer",
    "string": "text",
    "rasterDestination": "raster",
    "vectorDestination": "table",
    "fileDestination": "file",
}


def describe(parameter) -> str:
    flags, default = QgsProcessingParameterDefinition.Flag, parameter.defaultValue()
    text = f"**{parameter.description()}.** {parameter.help()}"
    if parameter.type() == "enum":
        text += " " + "; ".join(f"{index}: {option}" for index, option in enumerate(parameter.options())) + "."
    if default is None or default == "":
        default = "optional" if parameter.flags() & flags.FlagOptional else "required"
    mark = " *" if parameter.flags() & flags.FlagAdvanced else ""
    return f"| `{parameter.name()}`{mark} | {KINDS.get(parameter.type(), parameter.type())} | {default} | {text} |"


def reference() -> str:
    algorithms = [kind().create() for kind in ALGORITHMS]
    lines = [INTRODUCTION, "| Id | What it does |", "|---|---|"]
    lines += [f"| [`almm:{one.name()}`](#almm{one.name()}) | {one.shortDescription()} |" for one in algorithms]
    for algorithm in algorithms:
        lines += [
            "",
            f"## almm:{algorithm.name()}",
            "",
            f"**{algorithm.displayName()}.** " + " ".join(algorithm.details()),
        ]
        lines += [
            "",
            "| Name | Type | Default | Meaning |",
            "|---|---|---|---|",
            *map(describe, algorithm.parameterDefinitions()),
        ]
        numbers = [output for output in algorithm.outputDefinitions() if output.type() == "outputNumber"]
        lines += [f"| `{output.name()}` | result | | {output.description()}. |" for output in numbers]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    application = QgsApplication([], False)
    Path(sys.argv[1]).write_text(reference(), encoding="utf-8")
