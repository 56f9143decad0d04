"""Writing a run folder, live or from a bag. Start at `tables`."""
