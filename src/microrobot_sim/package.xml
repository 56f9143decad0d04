<?xml version="1.0"?>
<package format="3">
  <name>microrobot_sim</name>
  <version>0.1.0</version>
  <description>The simulated rig: serial bytes in, camera images out</description>
  <maintainer email="maintainers@users.noreply.microrobot.example">The microrobot maintainers</maintainer>
  <license>GPL-3.0-or-later</license>

  <exec_depend>coil_driver</exec_depend>
  <exec_depend>microrobot_core</exec_depend>
  <exec_depend>microrobot_msgs</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-opencv</exec_depend>
  <!-- From requirements/jazzy.txt, having no rosdep key for apt: pymunk -->
  <test_depend>python3-hypothesis</test_depend>
  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
