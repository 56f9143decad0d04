<?xml version="1.0"?>
<package format="3">
  <name>microrobot</name>
  <version>0.1.0</version>
  <description>The public Python API: load, plan, verify and simulate</description>
  <maintainer email="maintainers@users.noreply.microrobot.example">The microrobot maintainers</maintainer>
  <license>GPL-3.0-or-later</license>

  <exec_depend>microrobot_bringup</exec_depend>
  <exec_depend>microrobot_core</exec_depend>
  <exec_depend>microrobot_planner</exec_depend>
  <exec_depend>microrobot_vision</exec_depend>
  <exec_depend>microrobot_viz</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <test_depend>python3-hypothesis</test_depend>
  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
