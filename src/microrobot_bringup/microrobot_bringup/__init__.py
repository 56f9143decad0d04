"""The node graph, its launch file and the microrobot command."""
