string name
# False when the camera cannot see the robot. The position is then the last one known.
bool seen
# Metres from the board's lower left corner. A disc has no heading.
geometry_msgs/Point position
