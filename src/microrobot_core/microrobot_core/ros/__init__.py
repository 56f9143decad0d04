"""What every node's shell shares. Only nodes import this package, as it needs rclpy."""
