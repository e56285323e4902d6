"""All the cells, in the order of a season."""

from benchmarks.validation import programme, sites, surfaces, tracks, units

CELLS = [cell for part in (tracks, sites, units, surfaces, programme) for cell in part.CELLS]
