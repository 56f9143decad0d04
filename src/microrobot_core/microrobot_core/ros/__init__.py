"""What all nodes share. Only nodes import this folder, as it needs rclpy. Start at `base_node`."""
