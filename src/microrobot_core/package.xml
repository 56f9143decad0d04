<?xml version="1.0"?>
<package format="3">
  <name>microrobot_core</name>
  <version>0.1.0</version>
  <description>The board; task, rig and plan files; the coil force model</description>
  <maintainer email="maintainers@users.noreply.microrobot.example">The microrobot maintainers</maintainer>
  <license>GPL-3.0-or-later</license>

  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>python3-numba</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pydantic</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <!-- From requirements/jazzy.txt, having no rosdep key for apt: magpylib -->
  <test_depend>python3-hypothesis</test_depend>
  <test_depend>python3-jsonschema</test_depend>
  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
