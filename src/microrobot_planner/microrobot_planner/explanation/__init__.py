"""Showing users what their formulas say. Start at `report.py`, or `doubts.py` for the warnings."""
