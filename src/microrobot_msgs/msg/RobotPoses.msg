# Every robot at one instant. The stamp is that of the image.
std_msgs/Header header
RobotPose[] poses
