"""How much effort is needed: sample size, allocation and power."""
