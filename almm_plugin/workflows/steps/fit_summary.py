"""Tells the user how well the endmembers fit, judged on the sample, and what to try if they do not."""

from __future__ import annotations

import numpy as np

from ...common.progress import Progress
from ...common.translation import tr
from ...core.numerics.backend import prepare_kernels
from .planning import Plan

POOR_FIT = 0.15  # of the image's RMS


def log_fit(plan: Plan, progress: Progress) -> None:
    if plan.method.may_decline:  # its own limits judge the fit, and the run counts the pixels beyond them
        return
    prepare_kernels(plan.method.kernels, progress, plan.saving)
    projection, solution = plan.sample_fit
    rmse = float(np.median(projection.rmse(solution.amounts)))
    share = rmse / plan.scene.unit
    progress.info(
        tr(
            "Fit: median RMSE {rmse:.3g} ({share:.1%} of the signal), median scale {scale:.2f}.",
            rmse=rmse,
            share=share,
            scale=np.median(solution.scale),
        )
    )
    if not 0.2 <= np.quantile(solution.scale, 0.75) <= 5:
        progress.warn(tr("The image is far brighter or darker than the endmembers. Check that both hold reflectance."))
    if share > POOR_FIT:
        progress.warn(
            tr(
                "The fit is poor. Look in the RMSE map for a material that the endmembers lack, exclude noisy bands, "
                "mask clouds, and check that the image and the library both hold reflectance."
            )
        )
