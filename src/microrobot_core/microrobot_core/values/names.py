"""Names that all nodes must agree on."""

BOARD_FRAME = "board"
MAP_FRAME = "map"

REPLAY_NAMESPACE = "/replay"
"""A replay publishes nothing that could move a robot outside it, and no driver runs inside it."""
