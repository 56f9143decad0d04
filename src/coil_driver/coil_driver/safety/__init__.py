"""What switches the coils off, or caps a current. Start at `pose_guard`."""
