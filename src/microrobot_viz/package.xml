<?xml version="1.0"?>
<package format="3">
  <name>microrobot_viz</name>
  <version>0.1.0</version>
  <description>Pictures, markers, the live page, and the recording, replay and report of runs</description>
  <maintainer email="maintainers@users.noreply.microrobot.example">The microrobot maintainers</maintainer>
  <license>GPL-3.0-or-later</license>

  <exec_depend>microrobot_core</exec_depend>
  <exec_depend>microrobot_msgs</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>
  <exec_depend>python3-aiohttp</exec_depend>
  <exec_depend>python3-jinja2</exec_depend>
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-opencv</exec_depend>
  <exec_depend>python3-pil</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <!-- From requirements/jazzy.txt, having no rosdep key for apt: mcap, rosbags, zstandard -->
  <test_depend>ament_index_python</test_depend>
  <test_depend>python3-hypothesis</test_depend>
  <test_depend>python3-psutil</test_depend>
  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
