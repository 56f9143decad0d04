"""Bags of a made-up run, written by our writer or in the manner of `ros2 bag record`."""

import math

from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from rclpy.serialization import serialize_message
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from microrobot_core.formats.task_file import load_task
from microrobot_core.plan import Plan
from microrobot_core.ros import conversions
from microrobot_core.values.state import ExecutionStatus, Pose, Poses, State
from microrobot_msgs import msg
from microrobot_viz.bag import topics
from microrobot_viz.bag.definitions import installed_types
from microrobot_viz.bag.writer import BagWriter

START = 1_800_000_000 * 10**9
TASK = load_task("two_robots")


def stamped(message, time):
    conversions.fill_header(message.header, START / 1e9 + time)
    return message


def messages(seconds, task=TASK, rate=10):
    """(topic, second, message): each robot circles its start, and the run completes."""
    starts = tuple(task.robots.values())
    plan = Plan(status="feasible", engine="", robots=(*task.robots,), suffix=(starts,), moves=0)
    description = msg.RunDescription(name="made", task=task.text, rig=task.rig.to_yaml())
    yield topics.DESCRIPTION, 0, stamped(description, 0)
    yield topics.PLAN, 0, stamped(conversions.fill_plan(msg.Plan(), msg.Route, plan, task.board), 0)
    for frame in range(1, round(seconds * rate) + 1):
        time = frame / rate
        dx, dy = 0.001 * math.cos(time), 0.001 * math.sin(time)
        centres = {name: task.rig.metres(start) for name, start in task.robots.items()}
        poses = Poses(0, {name: Pose((x + dx, y + dy)) for name, (x, y) in centres.items()})
        filled = conversions.fill_poses(msg.RobotPoses(), msg.RobotPose, poses)
        yield topics.POSES, time, stamped(filled, time)
    status = conversions.fill_status(msg.ExecutionStatus(), ExecutionStatus(State.COMPLETED, "", 7))
    yield topics.STATUS, seconds, stamped(status, seconds)


def write_ours(folder, entries, close=True):
    """It is flushed each second, as the recorder does."""
    bag = BagWriter(folder, {f"/{t.name.lstrip('/')}": t for t in topics.OF_A_RUN}, START)
    flushed = 0
    for topic, time, message in entries:
        bag.write(f"/{topic.name}", START + round(time * 1e9), serialize_message(message))
        if time >= flushed + 1:
            bag.flush()
            flushed = time
    bag.close() if close else bag.abandon()
    return folder


def write_theirs(
    folder, entries, storage="SQLITE3", compression="NONE", prefixes=("",), types=None
):
    writer, connections = Writer(folder, version=9, storage_plugin=StoragePlugin[storage]), {}
    writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
    types = types or installed_types()
    with writer:
        for topic, time, message in entries:
            data = message if isinstance(message, bytes) else serialize_message(message)
            for name in (f"{prefix}/{topic.name}" for prefix in prefixes):
                if name not in connections:
                    connections[name] = writer.add_connection(name, topic.type, typestore=types)
                writer.write(connections[name], START + round(time * 1e9), data)
    return folder


def decoded(file, *names):
    """(topic, nanosecond, message), by the MCAP project's reader and the file alone."""
    with file.open("rb") as stream:
        reader = make_reader(stream, validate_crcs=True, decoder_factories=[DecoderFactory()])
        return [
            (channel.topic, record.log_time, message)
            for _, channel, record, message in reader.iter_decoded_messages(names or None)
        ]
