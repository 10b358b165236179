"""Prints the tables of docs/speed.md. It needs an idle machine, 45 minutes and 12 GB of temporary space."""

import argparse
import os
import tempfile
from pathlib import Path

import speed_files
import speed_methods
import speed_solvers
import speed_targets
from speed_setup import Bench

WORKS = {
    work.__name__: work
    for work in (
        *(speed_targets.targets, speed_solvers.peers, speed_solvers.published),
        *(speed_solvers.back_ends, speed_files.scaling, speed_files.memory, speed_files.start_up),
        *(speed_methods.mesma, speed_methods.detect, speed_methods.ucls),
    )
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=WORKS, default=list(WORKS))
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--folder", type=Path, help="keep the scenes here, for the next run")
    arguments = parser.parse_args()
    if not os.environ.get("ALMM_DATA"):
        parser.error("set ALMM_DATA to the folder of public data")
    with tempfile.TemporaryDirectory() as temporary:
        bench = Bench(Path(os.environ["ALMM_DATA"]), arguments.folder or Path(temporary), arguments.repeats)
        for name in arguments.only:
            WORKS[name](bench)


if __name__ == "__main__":
    main()
