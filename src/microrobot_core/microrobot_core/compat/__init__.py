"""Keeps every released import path working. `tables` says what moved, and `finder` follows it."""
