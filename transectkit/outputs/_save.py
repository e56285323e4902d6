"""Saving any result as the folder that its command writes."""

import os
from importlib import import_module
from pathlib import Path
from typing import Any

from transectkit._text import areas_in
from transectkit.errors import InputError
from transectkit.io._publish import RunRecord, publish
from transectkit.outputs._formats import Formats, choose_formats
from transectkit.tables._account import reporting

# Each result's module here has FORMATS and write_files(). Modules load on use, to keep start-up short.
_MODULES = {
    "Layout": "_layout_files",
    "SampleSummary": "_summary_files",
    "Surface": "_surface_files",
    "ModelResult": "_model_files",
    "Simulation": "_simulation_files",
    "QuadratSimulation": "_simulation_files",
    "Rotation": "_rotation_files",
    **dict.fromkeys(("Tables", "Region", "DistanceFit"), "_table_files"),
    "Survey": "_survey_files",
    "SiteResults": "_estimate_files",
}


def save(
    result: Any,
    directory: str | os.PathLike[str],
    *,
    formats: Formats = None,
    overwrite: bool = False,
    area_unit: str = "ha",
) -> list[Path]:
    """Write a result's files into a folder, all or nothing, and return their paths.

    Parameters
    ----------
    result
        What a function such as `lay_out_transects` returned.
    formats
        Names such as 'gpkg' and 'gpx', as for `--formats`. The default is all that apply.
    overwrite
        Replace earlier results. Other files in the folder are never touched.
    area_unit
        For reports and sheets: 'ha', 'm2', 'km2', 'acres' or 'ft2'. Tables always hold square metres.
    """
    record = RunRecord(
        f"save {type(result).__name__}",
        seed=getattr(result, "seed", None),
        account=getattr(result, "account", "").splitlines(),
    )
    with areas_in(area_unit):
        return save_recorded(result, Path(directory), formats, record, overwrite=overwrite)


def save_recorded(result: Any, directory: Path, formats: Formats, record: RunRecord, *, overwrite: bool) -> list[Path]:
    if type(result).__name__ not in _MODULES:
        raise InputError(f"A {type(result).__name__} is not a result that can be saved.")
    module = import_module(f"transectkit.outputs.{_MODULES[type(result).__name__]}")
    chosen = choose_formats(formats, module.FORMATS)
    with reporting(record.account):
        files = publish(
            directory, lambda folder: module.write_files(result, folder, chosen), record, overwrite=overwrite
        )
    # Only now is it safe to forget the finished parts of a study.
    if hasattr(result, "_checkpoint"):
        result._checkpoint.clear()
    return files
