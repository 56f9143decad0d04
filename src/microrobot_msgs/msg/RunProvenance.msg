# What it takes to repeat a run, as in its summary. Sent once, and latched.
std_msgs/Header header
# The version of this software.
string version
# That of the simulated rig; -1 on hardware.
int64 seed
# The command line that started the run.
string command
# Those from before the run began. Later ones are RunEvents.
string[] warnings
