"""Following robots and parts from image to image. Start at `tracker`."""
