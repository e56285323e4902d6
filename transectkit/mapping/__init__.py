"""Kriged maps and site totals from layers of points."""
