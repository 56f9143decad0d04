"""A user's own ROS program. It joins a running graph, and prints what it finds as JSON."""

import json
import sys

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PointStamped
from nav_msgs.msg import Path
from rclpy.action import ActionClient
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Image
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from microrobot_core.formats.task_file import load_task
from microrobot_core.ros.base_node import LATCHED
from microrobot_msgs.action import GoTo, PlanTask
from microrobot_msgs.msg import (
    CoilCurrents,
    ExecutionStatus,
    Plan,
    RobotPoses,
    TaskProgress,
)
from microrobot_msgs.srv import VerifyPlan


def wait(future):
    rclpy.spin_until_future_complete(node, future)
    return future.result()


def listen(kind, topic, count=1, qos=qos_profile_sensor_data):
    messages = []
    subscription = node.create_subscription(kind, topic, messages.append, qos)
    while len(messages) < count:
        rclpy.spin_once(node)
    node.destroy_subscription(subscription)
    return messages[-1]


def call(kind, name, **fields):
    client = node.create_client(kind, name)
    client.wait_for_service()
    return wait(client.call_async(kind.Request(**fields)))


def diagnosed(name, words=""):
    """The driver's checks, once the one of this name has these words in its message."""
    reports, found = [], {}
    subscription = node.create_subscription(DiagnosticArray, "/diagnostics", reports.append, 100)
    while name not in found or words not in found[name][1]:
        while not reports:
            rclpy.spin_once(node)
        found = {
            status.name.removeprefix("/coil_driver: "): [
                status.level[0],
                status.message,
                {pair.key: pair.value for pair in status.values},
            ]
            for status in reports.pop(0).status
        }
    node.destroy_subscription(subscription)
    return found


def graph():
    listen(ExecutionStatus, "execution_status", 6)  # which gives discovery some time
    plan = listen(Plan, "plan", qos=LATCHED)
    poses = listen(RobotPoses, "robot_poses")
    annotated = listen(Image, "camera/image_annotated")
    while len(node.get_node_names()) < 8:
        rclpy.spin_once(node, timeout_sec=0.1)
    names = sorted(name for name in node.get_node_names() if name != "probe")
    return {
        "nodes": names,
        "subscriptions": {
            name: sorted(
                topic for topic, _ in node.get_subscriber_names_and_types_by_node(name, "/")
            )
            for name in names
        },
        "planned": [route.robot for route in plan.routes],
        "tracked": [pose.name for pose in poses.poses if pose.seen],
        "frame": poses.header.frame_id,
        "annotated": [annotated.width, annotated.height],
        "layers": sorted({m.ns for m in listen(MarkerArray, "markers", qos=LATCHED).markers}),
        "path": len(listen(Path, "robots/red/path", qos=LATCHED).poses),
        "controller": diagnosed("controller")["controller"][1],
    }


def stop(namespace):
    """From a terminal with no settings of ours: list the nodes, echo poses, and stop the coils."""
    poses = listen(RobotPoses, f"{namespace}/robot_poses")
    while not any(listen(CoilCurrents, f"{namespace}/coil_currents").currents):
        pass
    while (
        len(names := [n for n, ns in node.get_node_names_and_namespaces() if ns == namespace]) < 7
    ):
        rclpy.spin_once(node, timeout_sec=0.1)
    return {
        "nodes": sorted(names),
        "tracked": [pose.name for pose in poses.poses if pose.seen],
        "answer": call(Trigger, f"{namespace}/emergency_stop").message,
        "on": any(listen(CoilCurrents, f"{namespace}/coil_currents", 2).currents),
    }


def replayed():
    """One whole pass of a replay that loops, and then what a late subscriber gets."""
    passes = [[]]

    def hear(message):
        stamp = message.header.stamp.sec * 10**9 + message.header.stamp.nanosec
        if passes[-1] and stamp < passes[-1][-1][0]:
            passes.append([])
        passes[-1].append([stamp, *([p.name, p.position.x, p.position.y] for p in message.poses)])

    node.create_subscription(RobotPoses, "/replay/robot_poses", hear, 1000)
    while len(passes) < 3:
        rclpy.spin_once(node)
    plan = listen(Plan, "/replay/plan", qos=LATCHED)
    markers = listen(MarkerArray, "/replay/markers", qos=LATCHED).markers
    published = [
        topic for topic, _ in node.get_topic_names_and_types() if node.count_publishers(topic)
    ]
    return {
        "poses": passes[1],
        "suffix": list(plan.routes[0].suffix),
        "clock": listen(Clock, "/clock").clock.sec,
        "layers": sorted({marker.ns for marker in markers}),
        "outside": sorted(topic for topic in published if not topic.startswith("/replay/")),
        "nodes": sorted(node.get_node_names()),
    }


def met():
    """The goals, once none is open."""
    while True:
        goals = listen(TaskProgress, "task_progress", qos=LATCHED).goals
        if all(goal.standing == goal.MET for goal in goals):
            return [goal.text for goal in goals]


def services(*names):
    results = []
    for name in names:
        success = call(Trigger, name).success
        state = listen(ExecutionStatus, "execution_status", 2).state
        results.append([success, state, any(listen(CoilCurrents, "coil_currents").currents)])
    return results


def planner():
    client = ActionClient(node, PlanTask, "plan_task")
    client.wait_for_server()

    def ask(text):
        return wait(
            wait(client.send_goal_async(PlanTask.Goal(task=text))).get_result_async()
        ).result

    feedback = []
    goal = PlanTask.Goal(task=load_task("case_3").text + "objective: lap\n", time_limit=600.0)
    handle = wait(client.send_goal_async(goal, feedback.append))
    while (
        not feedback
        or min(feedback[-1].feedback.best_moves, feedback[-1].feedback.lower_bound) <= 0
    ):
        rclpy.spin_once(node)
    busy = ask("")
    wait(handle.cancel_goal_async())
    cancelled = wait(handle.get_result_async()).result
    bad, impossible = ask("robots: {a: c1}\ntask: F b@c1"), ask("robots: {a: c1}\ntask: F a@c65")
    plan = listen(Plan, "plan", qos=LATCHED)
    return {
        "codes": [result.error_code for result in (bad, impossible, cancelled, busy)],
        "message": bad.message,
        "progress": [feedback[-1].feedback.lower_bound, feedback[-1].feedback.best_moves],
        "kept": cancelled.plan.status,
        "valid": [
            call(VerifyPlan, "verify_plan", task=load_task(name).text, plan=plan).valid
            for name in ("two_robots", "case_1")
        ],
    }


def operate(x, y):
    """Cancel a go-to, and then click there as rviz2's Publish Point does."""
    clicks, point = node.create_publisher(PointStamped, "clicked_point", 5), PointStamped()
    client, feedback = ActionClient(node, GoTo, "go_to"), []
    client.wait_for_server()
    goal = wait(client.send_goal_async(GoTo.Goal(robot="blue", place="c16"), feedback.append))
    result = goal.get_result_async()
    while not feedback and not result.done():
        rclpy.spin_once(node)
    wait(goal.cancel_goal_async())
    ending = wait(result)
    point.header.frame_id, point.point.x, point.point.y = "board", float(x), float(y)
    while not clicks.get_subscription_count():
        rclpy.spin_once(node, timeout_sec=0.05)
    clicks.publish(point)
    clicks.wait_for_all_acked()
    return [ending.status, ending.result.outcome]


if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("probe")
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
    node.destroy_node()
    rclpy.shutdown()
