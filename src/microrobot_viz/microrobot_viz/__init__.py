"""Board pictures and the recording of runs."""
