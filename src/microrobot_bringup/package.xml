<?xml version="1.0"?>
<package format="3">
  <name>microrobot_bringup</name>
  <version>0.1.0</version>
  <description>The node graph, its launch file and the microrobot command</description>
  <maintainer email="maintainers@users.noreply.microrobot.example">The microrobot maintainers</maintainer>
  <license>GPL-3.0-or-later</license>

  <exec_depend>coil_driver</exec_depend>
  <exec_depend>microrobot_core</exec_depend>
  <exec_depend>microrobot_msgs</exec_depend>
  <exec_depend>microrobot_planner</exec_depend>
  <exec_depend>microrobot_sim</exec_depend>
  <exec_depend>microrobot_vision</exec_depend>
  <exec_depend>microrobot_viz</exec_depend>
  <exec_depend>ament_index_python</exec_depend>
  <exec_depend>compressed_image_transport</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>rmw_fastrtps_cpp</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <exec_depend>rviz2</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-opencv</exec_depend>
  <exec_depend>python3-pydantic</exec_depend>
  <exec_depend>python3-rich</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <test_depend>python3-hypothesis</test_depend>
  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
