"""Systems and their experiments as data: TOML files, variants, checks, sweeps and SSP."""
