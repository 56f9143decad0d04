"""From typed text to checked values. Nothing here knows of robots. Start at `document`."""
