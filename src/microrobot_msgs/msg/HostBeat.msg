# A sign of life from one host of a graph that is spread over several, ten times a second.

# The stamp is the host's wall clock.
std_msgs/Header header
# Its address.
string host
# A hash of the task, the rig, the hosts and the options, which must be the same on all.
string fingerprint
# True once it has found every other host's fingerprint and clock in order.
bool ready
# In its last beats: how the run has ended there.
bool ended
uint8 exit_status
# Before it has ended, a reason asks the driver to pause, and says why.
string reason
