"""Estimates and their variances. The estimators work on arrays whose last axis is the sample."""
