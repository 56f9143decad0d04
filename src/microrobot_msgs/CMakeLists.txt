cmake_minimum_required(VERSION 3.20)
project(microrobot_msgs)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/CoilCurrents.msg
  msg/DriverOrder.msg
  msg/DriverReport.msg
  msg/ExecutionStatus.msg
  msg/Goal.msg
  msg/HostBeat.msg
  msg/Job.msg
  msg/PartPlace.msg
  msg/PartPose.msg
  msg/PartPoses.msg
  msg/Plan.msg
  msg/PlanScore.msg
  msg/Push.msg
  msg/RobotPose.msg
  msg/RobotPoses.msg
  msg/Route.msg
  msg/RunDescription.msg
  msg/RunEvent.msg
  msg/RunOutcome.msg
  msg/RunProvenance.msg
  msg/TaskProgress.msg
  srv/VerifyPlan.srv
  action/GoTo.action
  action/PlanTask.action
  action/RunTask.action
  DEPENDENCIES geometry_msgs std_msgs
)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
