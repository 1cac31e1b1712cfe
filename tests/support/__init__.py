"""Models, FMUs and oracles that several test files share."""
