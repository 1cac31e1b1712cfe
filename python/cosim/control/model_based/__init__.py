"""Controllers and filters that evaluate a second instance of the plant's FMU."""
