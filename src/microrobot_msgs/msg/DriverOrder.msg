# What the planner tells the driver during a run.

# Go through `detour`, whose last waypoints are those of the reported step.
string DETOUR=detour
# Follow `plan` from now on.
string PLAN=plan
# The first plan is an assembly, with these `places` and `pushes`. The driver waits for this.
string BRIEF=brief
# Stop, and report when still.
string HALT=halt
# End the run.
string FAIL=fail
# Answers a report of FINISHED: the task is done.
string COMPLETE=complete

std_msgs/Header header
string command
string reason
# Each robot's way, in its route's prefix.
Route[] detour
Plan plan
# The text of the task, if the plan is for a new one. Laps then count from 0 again.
string task
# With an assembly's plan: where the parts lie, and how its routes push them.
PartPlace[] places
Push[] pushes
