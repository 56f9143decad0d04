"""A ROS webcam's driver, as a program: it sends the simulated rig's images as real drivers do.

Arguments: yuyv or jpeg, and the seconds by which its stamps are too old.
"""

import array
import sys

import cv2
import numpy as np


def as_yuyv(image):
    blue, green, red = cv2.split(image.astype(np.float32))
    luma = 0.299 * red + 0.587 * green + 0.114 * blue
    packed = np.empty((*luma.shape, 2), np.uint8)
    packed[..., 0] = 16.5 + luma * 219 / 255
    for first, chroma in enumerate((0.496 * (blue - luma), 0.627 * (red - luma))):
        packed[:, first::2, 1] = 128.5 + (chroma[:, ::2] + chroma[:, 1::2]) / 2
    return packed


def _driver():
    from sensor_msgs.msg import CompressedImage, Image

    from microrobot_core.ros import base_node, conversions
    from microrobot_vision.ros.topic_source import read_message

    node, is_jpeg, offset = base_node.BaseNode("webcam"), sys.argv[1] == "jpeg", float(sys.argv[2])
    kind, topic = (CompressedImage, "/compressed") if is_jpeg else (Image, "")
    publisher = node.create_publisher(kind, f"webcam/image_raw{topic}", 1)

    def send(message):
        image, sent = read_message(message), kind()
        conversions.fill_header(sent.header, conversions.read_time(message.header) - offset)
        if is_jpeg:
            sent.format, data = "jpeg", cv2.imencode(".jpg", image)[1]
        else:
            sent.height, sent.width, sent.step = message.height, message.width, 2 * message.width
            sent.encoding, data = "yuv422_yuy2", as_yuyv(image)
        sent.data = array.array("B", data.tobytes())
        publisher.publish(sent)

    node.create_subscription(Image, "camera/image_raw", send, base_node.NEWEST_IMAGE)
    return node


if __name__ == "__main__":
    from microrobot_core.ros.base_node import run

    run(_driver)
