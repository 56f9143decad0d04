"""The live page of a bench that is operated, used as a person uses it."""

_ON_SCREEN = """([xMm, yMm]) => {
  const [x, y] = board.point(xMm, yMm).split(" ").map(Number);
  board.svg.scrollIntoView({block: "nearest"});
  const at = new DOMPoint(x, y).matrixTransform(board.svg.getScreenCTM());
  return [at.x, at.y];
}"""


def on_screen(page, rig, waypoint):
    """Where to click for a waypoint."""
    return page.evaluate(_ON_SCREEN, [1000 * value for value in rig.metres(waypoint)])


def open_task(page, name, content):
    file = {"name": name, "mimeType": "text/plain", "buffer": content}
    with page.expect_file_chooser() as chooser:
        page.press("#task-open", "Enter")
    chooser.value.set_files(file)
