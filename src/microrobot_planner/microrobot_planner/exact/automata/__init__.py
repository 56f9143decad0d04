"""Where the proofs' Büchi automata come from: Spot, or `tableau` for time bounds."""
