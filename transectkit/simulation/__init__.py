"""Site models, change scenarios and Monte Carlo studies of designs."""
