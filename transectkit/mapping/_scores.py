"""How well a surface predicts: by cross-validation, and against a known truth."""

from typing import Any

import numpy as np
import pandas as pd

from transectkit.errors import note_each
from transectkit.tables._reading import Reading


def validation_scores(residuals: pd.DataFrame) -> list[dict[str, Any]]:
    scores = [
        {
            "surface": surface,
            "check": f"leave one {left_out} out",
            "n": len(rows),
            "rmse": np.sqrt((rows["residual"] ** 2).mean()),
            "idw_rmse": np.sqrt(((rows["observed"] - rows["idw"]) ** 2).mean()),
            "bias": -rows["residual"].mean(),
            "z_mean": rows["z"].mean(),
            "z_rms": np.sqrt((rows["z"] ** 2).mean()),
        }
        for (surface, left_out), rows in residuals.groupby(["surface", "left_out"], sort=False)
    ]
    strictest = {score["surface"]: score["z_rms"] for score in scores}
    note_each(
        "Cross-validation errors are over 1.3 times what the SEs claim, so widen the intervals for",
        (f"{surface} ({z:.1f} times)" for surface, z in strictest.items() if z > 1.3),
    )
    return scores


def truth_scores(targets: Reading, truth: str, predictions: pd.DataFrame) -> dict[str, Any]:
    """With Pooler and Smith's (2005) summed and maximum squared errors."""
    error = (predictions["prediction"] - targets.values(truth)).dropna()
    squares = error**2
    found = {
        "n": len(error),
        "rmse": np.sqrt(squares.mean()),
        "bias": error.mean(),
        "smse": squares.sum(),
        "mmse": squares.max(),
    }
    return {"surface": "all", "check": "truth", **found}
