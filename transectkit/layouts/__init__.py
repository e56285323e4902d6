"""Samples placed on the ground, as GeoDataFrames."""
