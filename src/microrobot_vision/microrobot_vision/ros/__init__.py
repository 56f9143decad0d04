"""Images on ROS topics. This folder needs rclpy. Start at `image_publishers`."""
