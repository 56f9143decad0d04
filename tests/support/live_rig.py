"""The simulated rig in real time, behind a pty and a camera function, as a lab's bench would be."""

import queue
import threading
import time

from microrobot_bringup.run.sim_calibration import calibrate
from microrobot_sim.controller.pty_line import PtyLine
from microrobot_sim.rig import Picture, SimulatedRig
from microrobot_vision.calibration.file import save_calibration


class LiveRig:
    def __init__(self, task, folder, firmware, faults=()):
        self.rig = SimulatedRig(task, 0, faults, firmware)
        self.port, self.calibration = folder / "port", folder / "calibration.yaml"
        save_calibration(calibrate(task.rig, self.rig.camera), self.calibration)
        self._line, self._pictures = PtyLine(self.port), queue.Queue()
        self._is_on = True
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def camera(self):
        image = self._pictures.get(timeout=1)
        while not self._pictures.empty():
            image = self._pictures.get()
        return image

    def close(self):
        self._is_on = False
        self._thread.join()
        self._line.close()

    def _run(self):
        start = time.monotonic()
        while self._is_on:
            data, now = self._line.read(0.005), time.monotonic() - start
            for event in self.rig.run_until(now, oldest=now - 0.15):
                if isinstance(event, Picture):
                    self._pictures.put(event.image)
            if data:
                self._line.write(self.rig.receive(data))
