"""Writes a simulated scene and its truth."""

from __future__ import annotations

from dataclasses import asdict, dataclass

import numpy as np

from ...common.options import File
from ...common.progress import Progress
from ...common.translation import listed, tr
from ...common.windows import Tiling, Window
from ...core.evaluation.simulation import simulate_strips
from ...formats.colours import class_colours
from ...formats.libraries import write_library
from ...formats.rasters.grid import Grid
from ...formats.rasters.raster_writer import RasterSpec
from ...formats.rasters.style import abundance_style
from ..running.job import Results, run_job
from ..running.maps import claim_maps, cube_style, provenance
from ..steps.simulation_setup import SimulationOptions, choose_endmembers


@dataclass
class SimulationJob(SimulationOptions):
    library: File = None
    output: File = None
    output_abundances: File = None
    output_endmembers: File = None


def run_simulation(options: SimulationJob, progress: Progress) -> Results:
    with run_job(progress) as job:
        library = job.library(options.library) if options.library else None
        outputs = claim_maps(job, options, ("cube", "abundances"), main="cube")
        endmembers_output = job.library_output("output_endmembers", options.output_endmembers)
        chosen = choose_endmembers(library, options, job.progress)
        job.progress.info(tr("Endmembers: {names}.", names=listed(chosen.names)))
        group, shape = chosen.groups[0], (options.size, options.size)
        recipe, bands = options.recipe(group.values), np.arange(len(group.values))
        metadata, colours = provenance("simulation", asdict(recipe)), class_colours(chosen.names)
        specs = {
            "cube": RasterSpec([f"band {band + 1}" for band in bands], None, group.wavelengths, group.widths, metadata),
            "abundances": RasterSpec(chosen.names, metadata=metadata, colours=colours),
        }
        grid, rows = Grid(shape), Tiling(shape, (1, options.size))
        writers = {name: job.writer(output, specs[name], grid, rows) for name, output in outputs.items()}
        for top, cube, abundances in simulate_strips(group.values, recipe):
            job.progress.advance(top / options.size)
            for name, writer in writers.items():
                writer.write(Window(top, 0, *cube.shape[1:]), cube if name == "cube" else abundances)
        styles = {
            "cube": cube_style(bands, group.wavelengths, group.values),
            "abundances": abundance_style(colours),
        }
        for name, writer in writers.items():
            writer.finish(styles[name])
        if endmembers_output:
            write_library(endmembers_output.staged, chosen)
    return job.results
