"""The driver against a controller in memory, with poses given by hand."""

from coil_driver.diagnostics import checks
from coil_driver.driver import Driver
from coil_driver.link.port import LinkError
from microrobot_core.plan import Plan
from microrobot_core.rig import MM, shipped_rig
from microrobot_core.values.state import Pose, Poses
from microrobot_sim.controller.virtual import VirtualController

RIG = shipped_rig()
PLAN = Plan(
    status="feasible", engine="", robots=("a", "b"), prefix=((1, 64),), suffix=((75, 64), (2, 64))
)


class Bench:
    """Also the driver's port. Each True in `lose` loses the answer to one frame."""

    def __init__(
        self,
        laps=1,
        min_laps=1,
        controller_rig=None,
        rig=RIG,
        plan=PLAN,
        controller=None,
        patience=0,
        needs_verdict=False,
    ):
        self.controller = controller or VirtualController(controller_rig or rig)
        self.now, self.answers = 0.0, b""
        self.lose, self.unplugged = [], False
        self.driver = Driver(rig, self)
        self.driver.follow(plan, laps, min_laps, patience, needs_verdict=needs_verdict)

    def write(self, data):
        if self.unplugged:
            raise LinkError("unplugged")
        answer = self.controller.receive(data, self.now)
        self.answers += b"" if self.lose and self.lose.pop(0) else b"noise" + answer

    def read(self):
        answers, self.answers = self.answers, b""
        return answers

    def wait(self, seconds):
        self.now += seconds
        self.controller.watch(self.now)

    def see(self, a=1, off_mm=0.0, seen=True, age=0.1, b=64):
        x, y = RIG.metres(a)
        robots = {"a": Pose((x + off_mm * MM, y), seen), "b": Pose(RIG.metres(b))}
        self.driver.observe(Poses(self.now - age, robots))

    def tick(self, *arguments, **keys):
        self.wait(1 / 3)
        self.see(*arguments, **keys)
        self.driver.tick(self.now)
        return self.driver.status

    def check(self, name):
        (found,) = (check for check in checks(self.driver, self.now) if check.name == name)
        return found

    @property
    def on(self):
        return self.controller.currents.any()
