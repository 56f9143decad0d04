"""The `microrobot` command, with one module for each of its commands. Start at `app`."""
