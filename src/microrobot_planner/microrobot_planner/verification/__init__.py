"""Checking a plan against its task, with no automaton. Start at `verifier`."""
