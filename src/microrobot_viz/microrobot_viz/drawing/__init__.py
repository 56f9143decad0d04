"""Figures as plain shapes, so that one design gives the pages' SVG, the PNGs and the films.

Start at `shapes`.
"""
