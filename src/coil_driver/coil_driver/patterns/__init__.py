"""The currents for one move of one robot. Start at `base`."""
