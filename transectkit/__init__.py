"""Sampling designs, estimates and maps for field ecology.

The public API is the names listed here. Everything else may change between releases.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from transectkit._version import __version__ as __version__

if TYPE_CHECKING:
    from transectkit.errors import InputError as InputError
    from transectkit.errors import OutputError as OutputError
    from transectkit.errors import TransectkitError as TransectkitError
    from transectkit.errors import TransectkitWarning as TransectkitWarning
    from transectkit.estimation._area import estimate_area as estimate_area
    from transectkit.estimation._change import estimate_change as estimate_change
    from transectkit.estimation._change import estimate_site_trend as estimate_site_trend
    from transectkit.estimation._clustering import clumping_index as clumping_index
    from transectkit.estimation._clustering import hopkins_statistic as hopkins_statistic
    from transectkit.estimation._clustering import morisita_index as morisita_index
    from transectkit.estimation._distance import DistanceFit as DistanceFit
    from transectkit.estimation._distance import estimate_density as estimate_density
    from transectkit.estimation._impact import estimate_impact as estimate_impact
    from transectkit.estimation._region import Region as Region
    from transectkit.estimation._region import estimate_region as estimate_region
    from transectkit.estimation._sample import Estimate as Estimate
    from transectkit.estimation._summaries import SampleSummary as SampleSummary
    from transectkit.estimation._summaries import summarize_sample as summarize_sample
    from transectkit.estimation._trend import estimate_trend as estimate_trend
    from transectkit.estimation._variance import estimate_fraction as estimate_fraction
    from transectkit.geometry._layout import Layout as Layout
    from transectkit.geometry._raster import Raster as Raster
    from transectkit.geometry._site_axes import SiteAxis as SiteAxis
    from transectkit.geometry._site_axes import site_axes as site_axes
    from transectkit.geostats._choosing import VariogramSettings as VariogramSettings
    from transectkit.geostats._empirical import SampleVariogram as SampleVariogram
    from transectkit.geostats._empirical import fit_variogram as fit_variogram
    from transectkit.geostats._empirical import sample_variogram as sample_variogram
    from transectkit.geostats._kriging import Kriging as Kriging
    from transectkit.geostats._kriging import Prediction as Prediction
    from transectkit.geostats._models import Variogram as Variogram
    from transectkit.io._rasters import read_raster as read_raster
    from transectkit.io._read_layers import read_layer as read_layer
    from transectkit.io._read_tables import read_table as read_table
    from transectkit.io._read_tracks import read_tracks as read_tracks
    from transectkit.io._stored_layers import read_layout as read_layout
    from transectkit.layouts._points import lay_out_points as lay_out_points
    from transectkit.layouts._points import spatial_balance as spatial_balance
    from transectkit.layouts._quadrats import lay_out_quadrats as lay_out_quadrats
    from transectkit.layouts._quadrats import lay_out_transect_quadrats as lay_out_transect_quadrats
    from transectkit.layouts._rotation import Rotation as Rotation
    from transectkit.layouts._rotation import optimal_matched_fraction as optimal_matched_fraction
    from transectkit.layouts._rotation import plan_rotation as plan_rotation
    from transectkit.layouts._shore_frame import cut_shoreline as cut_shoreline
    from transectkit.layouts._transects import lay_out_transects as lay_out_transects
    from transectkit.mapping._krige import krige as krige
    from transectkit.mapping._surface import Surface as Surface
    from transectkit.outputs._save import save as save
    from transectkit.planning._sizes import plan_allocation as plan_allocation
    from transectkit.planning._sizes import plan_sample_size as plan_sample_size
    from transectkit.planning._stations import VarianceComponents as VarianceComponents
    from transectkit.planning._stations import plan_stations as plan_stations
    from transectkit.planning._stations import station_power as station_power
    from transectkit.planning._stations import variance_components as variance_components
    from transectkit.planning._trend_power import plan_trend as plan_trend
    from transectkit.planning._trend_power import trend_power as trend_power
    from transectkit.report._surface_map import surface_map as surface_map
    from transectkit.report._web_map import layout_map as layout_map
    from transectkit.sampling._inclusion import inclusion_probabilities as inclusion_probabilities
    from transectkit.sampling._stations import draw_stations as draw_stations
    from transectkit.sampling._units import draw_units as draw_units
    from transectkit.simulation._model_layers import cut_site_models as cut_site_models
    from transectkit.simulation._quadrat_study import QuadratSimulation as QuadratSimulation
    from transectkit.simulation._quadrat_study import simulate_quadrats as simulate_quadrats
    from transectkit.simulation._quadrat_trials import QuadratStudy as QuadratStudy
    from transectkit.simulation._site_models import interpolate_sites as interpolate_sites
    from transectkit.simulation._transect_study import Simulation as Simulation
    from transectkit.simulation._transect_study import simulate_transects as simulate_transects
    from transectkit.simulation._transect_trials import Study as Study
    from transectkit.survey._measure import measure_tracks as measure_tracks
    from transectkit.survey._overlay import overlay_beds as overlay_beds
    from transectkit.survey._survey import Survey as Survey
    from transectkit.survey._track_points import TrackColumns as TrackColumns

# Names load on first use, so that `transectkit --help` need not wait for the GIS libraries.
_PUBLIC = {
    "errors": ("InputError", "OutputError", "TransectkitError", "TransectkitWarning"),
    "estimation._area": ("estimate_area",),
    "estimation._change": ("estimate_change", "estimate_site_trend"),
    "estimation._clustering": ("clumping_index", "hopkins_statistic", "morisita_index"),
    "estimation._distance": ("DistanceFit", "estimate_density"),
    "estimation._impact": ("estimate_impact",),
    "estimation._region": ("Region", "estimate_region"),
    "estimation._sample": ("Estimate",),
    "estimation._summaries": ("SampleSummary", "summarize_sample"),
    "estimation._trend": ("estimate_trend",),
    "estimation._variance": ("estimate_fraction",),
    "geometry._layout": ("Layout",),
    "geometry._raster": ("Raster",),
    "geometry._site_axes": ("SiteAxis", "site_axes"),
    "geostats._choosing": ("VariogramSettings",),
    "geostats._empirical": ("SampleVariogram", "fit_variogram", "sample_variogram"),
    "geostats._kriging": ("Kriging", "Prediction"),
    "geostats._models": ("Variogram",),
    "io._rasters": ("read_raster",),
    "io._read_layers": ("read_layer",),
    "io._read_tables": ("read_table",),
    "io._read_tracks": ("read_tracks",),
    "io._stored_layers": ("read_layout",),
    "layouts._points": ("lay_out_points", "spatial_balance"),
    "layouts._quadrats": ("lay_out_quadrats", "lay_out_transect_quadrats"),
    "layouts._rotation": ("Rotation", "optimal_matched_fraction", "plan_rotation"),
    "layouts._shore_frame": ("cut_shoreline",),
    "layouts._transects": ("lay_out_transects",),
    "mapping._krige": ("krige",),
    "mapping._surface": ("Surface",),
    "outputs._save": ("save",),
    "planning._sizes": ("plan_allocation", "plan_sample_size"),
    "planning._stations": ("VarianceComponents", "plan_stations", "station_power", "variance_components"),
    "planning._trend_power": ("plan_trend", "trend_power"),
    "report._surface_map": ("surface_map",),
    "report._web_map": ("layout_map",),
    "sampling._inclusion": ("inclusion_probabilities",),
    "sampling._stations": ("draw_stations",),
    "sampling._units": ("draw_units",),
    "simulation._model_layers": ("cut_site_models",),
    "simulation._quadrat_study": ("QuadratSimulation", "simulate_quadrats"),
    "simulation._quadrat_trials": ("QuadratStudy",),
    "simulation._site_models": ("interpolate_sites",),
    "simulation._transect_study": ("Simulation", "simulate_transects"),
    "simulation._transect_trials": ("Study",),
    "survey._measure": ("measure_tracks",),
    "survey._overlay": ("overlay_beds",),
    "survey._survey": ("Survey",),
    "survey._track_points": ("TrackColumns",),
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'transectkit' has no attribute '{name}'")
    return getattr(_import_module(f"transectkit.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
