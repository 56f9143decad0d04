"""Where frames come from, and whether they show the present. Start at `sources`."""
