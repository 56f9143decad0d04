"""What every kind of run shares. Start at `options`, and then `in_process`."""
