"""What rviz2 is sent, and its layout. Start at `markers`."""
