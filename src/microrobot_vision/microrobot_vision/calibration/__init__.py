"""The map from pixels to the board, and how it is measured. Start at `model`."""
