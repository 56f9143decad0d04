"""Reading poses.csv as a sceptical user would. It shares no code with the monitor.

A robot is on its nearest waypoint once two of its sightings in a row agree on that, or one has it
within 0.4 mm of that waypoint.
"""

import csv
from itertools import groupby, pairwise

import numpy as np


class Reading:
    """`frames` has, for each picture, every robot's last such waypoint.

    `lap` has each robot's waypoints in the lap that a patrol would go on repeating.
    """

    def __init__(self, folder, rig, lap):
        self._lap = lap
        points = np.array([rig.metres(waypoint) for waypoint in rig.board.waypoints]) * 1000
        self.frames, now, last = [], {}, {}
        with (folder / "poses.csv").open(newline="") as file:
            for time, rows in groupby(csv.DictReader(file), lambda row: row["time_s"]):
                self.end, self.all_seen = float(time), True
                for row in rows:
                    if row["seen"] != "1":
                        self.all_seen = False
                        continue
                    at = float(row["x_mm"]), float(row["y_mm"])
                    distances = np.hypot(*(points - at).T)
                    waypoint = int(distances.argmin()) + 1
                    if distances.min() <= 0.4 or last.get(row["robot"], waypoint) == waypoint:
                        now[row["robot"]] = waypoint
                    last[row["robot"]] = waypoint
                self.frames.append(dict(now))

    def when(self, robot, place):
        """The pictures in which the robot is on one of these waypoints."""
        return [index for index, frame in enumerate(self.frames) if frame.get(robot) in place]

    def route(self, robot, start=0):
        return [at for at, _ in groupby(frame.get(robot) for frame in self.frames[start:])]

    def visits(self, robot, place):
        return bool(self.when(robot, place))

    def ends(self, robot, place):
        return self.frames[-1][robot] in place

    def in_order(self, first, second):
        """Each is a robot and a place."""
        before, after = self.when(*first), self.when(*second)
        return bool(before and after) and before[0] <= after[-1]

    def not_before(self, barred, release):
        """Two robots that arrive in one step may do so in either order."""
        early, freed = self.when(*barred), self.when(*release)
        if not freed or not early or freed[0] <= early[0]:
            return bool(freed)
        waited = all(index in early for index in range(early[0], freed[0] + 1))
        return waited and self.route(release[0], early[0])[1] in release[1]

    def responds(self, trigger, response):
        """A patrol may end between the two, if every lap has both."""
        if all(set(self._lap.get(robot, ())) & set(place) for robot, place in (trigger, response)):
            return True
        triggered, answered = self.when(*trigger), self.when(*response)
        return not triggered or (bool(answered) and answered[-1] >= triggered[-1])

    def never_after(self, trigger, barred):
        triggered, there = self.when(*trigger), self.when(*barred)
        return not (triggered and there) or there[-1] < triggered[0]

    def goes_straight_on(self, robot, here, there):
        """What follows the last picture is the next lap, or else standing still."""
        route = self.route(robot)
        then = next((at for at in self._lap.get(robot, ()) if at != route[-1]), route[-1])
        return all(after in there for at, after in pairwise([*route, then]) if at in here)
