"""Robot detection and tracking, and the vision node."""
