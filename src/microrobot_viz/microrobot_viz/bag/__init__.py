"""Writing and reading rosbag2 bags, which needs no ROS. Start at `reader`."""
