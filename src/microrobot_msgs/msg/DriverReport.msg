# What the driver has seen, for the planner's monitor. Robots go in the plan's order.

# Every robot is on its goal.
string REACHED=reached
# A robot is nearest to a waypoint that is no part of its move.
string STRAYED=strayed
# Where the team stood in a step that then went wrong. It is sent afterwards.
string PASSED=passed
# The team is still, with the coils off, and waits for a DriverOrder.
string HALTED=halted
# The plan is done, and a picture from after the coils went off shows the team still. It waits
# for a DriverOrder.
string FINISHED=finished

# The stamp is that of the image.
std_msgs/Header header
string event
# Metres, by the camera. A robot that it does not see now is where it was last seen.
float64[] x
float64[] y
# The waypoints between which the team was moving.
uint32[] sources
uint32[] goals
# The step of the plan that it is heading for, and the steps after that; -1 if there is no end.
uint32 step
int64 steps_left
uint32 laps
# True while the robots are being brought onto waypoints from wherever they were.
bool landing
# Why the team has halted, and the indices of the robots that stalled.
string cause
uint32[] missed
# The moves that keep failing. One from a waypoint to itself stands for that waypoint.
uint32[] given_up_from
uint32[] given_up_to
# Waypoints on or around a dead coil, to be avoided if the task allows.
uint32[] shunned
# The parts, in metres and in the order of the `places` that the driver was last given.
float64[] part_x
float64[] part_y
