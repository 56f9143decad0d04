"""LTL formulas, the exact planner, the verifier and the planner node."""
