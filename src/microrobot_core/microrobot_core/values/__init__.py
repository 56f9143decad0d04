"""The plain values that packages exchange. Start at `state`."""
