"""Coordinate systems, sites, median lines and the site axis. Knows no statistics."""
