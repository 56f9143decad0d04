"""The simulated rig: serial bytes in, camera images out."""
