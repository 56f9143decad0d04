"""The `microrobot` command. Start at `app`, which lists the commands.

Each command is a module of its own name, with `add_arguments(parser)` and `run(args)`.
"""

from microrobot_bringup.cli.app import main

__all__ = ["main"]
