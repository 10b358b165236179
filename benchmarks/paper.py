"""Reruns the ALMM paper's experiments and prints the tables of docs/paper.md."""

import argparse
import os
import warnings
from pathlib import Path

from paper_real import cuprite, urban
from paper_synthetic import brightness, convergence, noise, sensitivity, table

import almm

PARTS = {part.__name__: part for part in (table, brightness, noise, sensitivity, convergence, urban, cuprite)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS), help="the parts to run")
    parser.add_argument("--plots", type=Path, metavar="FOLDER", help="where to write the plots; without it, none are")
    arguments = parser.parse_args()
    if not os.environ.get("ALMM_DATA"):
        parser.error("set ALMM_DATA to the folder of public data")
    if arguments.plots:
        arguments.plots.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", almm.AlmmWarning)
    for name in arguments.only:
        for title, figure in PARTS[name](Path(os.environ["ALMM_DATA"])).items():
            if arguments.plots:
                figure.savefig(arguments.plots / f"paper-{title}.png", dpi=80)


if __name__ == "__main__":
    main()
