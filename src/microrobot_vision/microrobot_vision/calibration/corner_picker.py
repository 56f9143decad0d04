"""A window in which a person clicks the board's corners. It is Tk's, as OpenCV is headless."""

import os
from typing import Any

import cv2
import numpy as np

from microrobot_core.errors import InputError
from microrobot_core.values.state import Floats, Image

_NAMES = ("lower left", "lower right", "upper right", "upper left")
_INSTEAD = "Give the corners with --corners x,y,x,y,x,y,x,y"
_LOUPE, _ZOOM = 25, 6  # pixels across, and how much they are magnified


def has_display() -> bool:
    return bool(os.environ.get("DISPLAY"))


def click_corners(image: Image) -> Floats:
    """The four corners in pixels. Closing the window raises KeyboardInterrupt."""
    if not has_display():
        raise InputError(f"there is no display to click the corners on. {_INSTEAD}.")
    try:
        import tkinter
    except ImportError:
        raise InputError(
            f"clicking needs Python's Tk. {_INSTEAD}, or: sudo apt-get install python3-tk"
        ) from None
    try:
        root = tkinter.Tk()
    except tkinter.TclError as error:
        raise InputError(f"cannot open a window: {error}. {_INSTEAD}.") from None
    try:
        return _Window(tkinter, root, image).run()
    finally:
        root.destroy()


class _Window:
    def __init__(self, tk: Any, root: Any, image: Image) -> None:
        self._tk, self._root, self._image = tk, root, image
        self._corners: list[Floats] = []
        self._accepted = False
        size = np.array(image.shape[1::-1])
        room = 0.85 * np.array([root.winfo_screenwidth(), root.winfo_screenheight()])
        width, height = (int(side) for side in size * min(1.0, *(room / size)))
        self._scale = np.array([width, height]) / size
        root.title("microrobot calibrate")
        root.resizable(False, False)
        self._canvas = tk.Canvas(
            root, width=width, height=height, highlightthickness=0, cursor="crosshair"
        )
        self._prompt = tk.Label(root, font=("sans", 12), height=2, wraplength=width - 10)
        self._canvas.pack(anchor="nw")
        self._prompt.pack()
        self._view = self._photo(cv2.resize(image, (width, height), interpolation=cv2.INTER_AREA))
        self._loupe = None
        self._canvas.create_image(0, 0, image=self._view, anchor="nw")
        self._canvas.bind("<Button-1>", self._click)
        self._canvas.bind("<Motion>", self._magnify)
        for event in ("<Button-3>", "<BackSpace>"):
            root.bind(event, self._undo)
        for event in ("<Return>", "<KP_Enter>"):
            root.bind(event, self._accept)
        root.bind("<Escape>", lambda _: root.quit())
        root.protocol("WM_DELETE_WINDOW", root.quit)

    def run(self) -> Floats:
        self._redraw()
        self._wake()
        self._root.wait_visibility()
        self._root.focus_force()
        self._root.mainloop()
        if not self._accepted:
            raise KeyboardInterrupt
        return np.array(self._corners)

    def _wake(self) -> None:
        """Tk notices Ctrl-C only between events."""
        self._root.after(200, self._wake)

    def _photo(self, image: Any) -> Any:
        return self._tk.PhotoImage(master=self._root, data=cv2.imencode(".ppm", image)[1].tobytes())

    def _pixel(self, event: Any) -> Floats:
        return (np.array([event.x, event.y]) + 0.5) / self._scale - 0.5

    def _click(self, event: Any) -> None:
        self._root.focus_force()
        if len(self._corners) < len(_NAMES):
            self._corners.append(self._pixel(event))
            self._redraw()

    def _undo(self, _: Any) -> None:
        del self._corners[-1:]
        self._redraw()

    def _accept(self, _: Any) -> None:
        if len(self._corners) == len(_NAMES):
            self._accepted = True
            self._root.quit()

    def _magnify(self, event: Any) -> None:
        patch = cv2.getRectSubPix(self._image, (_LOUPE, _LOUPE), self._pixel(event).tolist())
        large = cv2.resize(patch, None, fx=_ZOOM, fy=_ZOOM, interpolation=cv2.INTER_NEAREST)
        cv2.drawMarker(large, (len(large) // 2,) * 2, (80, 255, 80), cv2.MARKER_CROSS, len(large))
        self._loupe = self._photo(large)
        middle = np.array(self._image.shape[1::-1]) * self._scale / 2
        toward = np.where(middle > (event.x, event.y), 1, -1) * (len(large) // 2 + 20)
        self._canvas.delete("loupe")
        x, y = np.add(toward, (event.x, event.y)).tolist()
        self._canvas.create_image(x, y, image=self._loupe, tags="loupe")

    def _redraw(self) -> None:
        self._canvas.delete("mark")
        for name, corner in zip(_NAMES, self._corners, strict=False):
            x, y = ((corner + 0.5) * self._scale - 0.5).tolist()
            self._canvas.create_oval(x - 6, y - 6, x + 6, y + 6, outline="#5f5", tags="mark")
            self._canvas.create_text(x, y - 16, text=name, fill="#5f5", tags="mark")
        left = _NAMES[len(self._corners) :]
        step = f"Click the {left[0]} corner of the coils." if left else "Press Enter to accept."
        self._prompt.configure(text=f"{step}\nBackspace undoes, Esc cancels.")
