"""Finding robots and parts in one image. Start at `robot_detector`."""
