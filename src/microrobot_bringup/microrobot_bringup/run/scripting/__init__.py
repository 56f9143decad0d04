"""A bench that a script operates, with no ROS. Start at `session`."""
