"""Formulas: reading them, their meaning, and monitoring them. Start at `formula`."""
