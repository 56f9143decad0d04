# One robot's part of a plan, as waypoint numbers: 9 is c9.
string robot
uint32[] prefix
uint32[] suffix
