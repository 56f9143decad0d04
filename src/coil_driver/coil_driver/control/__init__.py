"""Following the plan, and noticing when the robots do not. Start at `follower`."""
