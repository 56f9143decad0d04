# A go-to or a whole task, on a graph that `operate` started. Sent when it begins and when it ends,
# or once if it is refused. Latched, with its history.

string GO_TO=go_to
string TASK=task

string RUNNING=running
# The three ends of a job. The coils are off.
string COMPLETED=completed
string STOPPED=stopped
string FAILED=failed
# It never began.
string REFUSED=refused

std_msgs/Header header
# From 1, in the order in which they begin. 0 for one that is refused.
uint32 number
string kind
# Such as "red to c45", or the task's name.
string name
string state
string reason
# The task's robots, and for each the name that it has in robot_poses.
string[] robots
string[] bench_robots
# A task's run folder: its name in the session's folder, and on task_reports its whole path.
string folder
string[] warnings
# At the end: the steps and laps that were finished.
uint32 steps
uint32 laps_done

# At the beginning: the laps to drive, 0 for no end, and the task's text with its plan.
uint32 laps
DriverOrder order
PlanScore score
