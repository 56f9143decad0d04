"""Released functions that nothing here calls. Only their released paths lead to them."""

from matplotlib.colors import is_color_like, to_rgb


def robot_colour(name: str, index: int) -> tuple[float, float, float]:
    """A robot that is named after a colour gets it."""
    named = name.isalpha() and len(name) > 1 and is_color_like(name)
    return to_rgb(name if named else f"C{index}")
