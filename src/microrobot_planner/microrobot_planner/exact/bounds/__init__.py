"""Lower bounds that see who might do what. Start at `stations`."""
