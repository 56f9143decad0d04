"""Describing a run's nodes, and starting them. Start at `experiment`."""
