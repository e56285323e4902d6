"""Which files each kind of result is written as: the one place that joins `io` and `report`."""
