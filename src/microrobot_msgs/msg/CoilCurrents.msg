# The currents that the controller has acknowledged. The stamp is the control tick's.
std_msgs/Header header
uint16 columns
uint16 rows
# Amperes, row by row from the lower left coil. Positive attracts.
float64[] currents
