"""Pushing the parts of an assembly. Start at `sequencer`."""
