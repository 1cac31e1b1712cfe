"""Systems and their experiments as data: TOML files, their variants, and SSP packages."""
