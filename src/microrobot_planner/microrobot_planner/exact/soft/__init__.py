"""Which soft tasks to keep. A task with none has just one choice. Start at `choices`."""
