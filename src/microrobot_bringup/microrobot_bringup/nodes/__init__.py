"""Bringup's own nodes, each under its name in ROS. Start at `conductor`."""
