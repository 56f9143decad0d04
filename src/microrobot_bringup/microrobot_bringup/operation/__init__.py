"""What `operate` does with go-tos and tasks, without ROS. Start at `dispatcher`."""
