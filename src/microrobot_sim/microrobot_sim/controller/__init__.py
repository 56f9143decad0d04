"""The Arduino's stand-ins: one in Python, and the firmware in an emulator. Start at `virtual`."""
