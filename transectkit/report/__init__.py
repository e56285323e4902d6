"""Things to look at: maps, plots, reports and field sheets."""
