"""Every command that gives an interval, against known truth, on field seasons that go wrong."""
