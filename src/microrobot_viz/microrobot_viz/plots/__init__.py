"""Matplotlib pictures of a board, a plan and the validation. Start at `board`."""
