"""Which units are drawn. Works on arrays whose last axis is the sample."""
