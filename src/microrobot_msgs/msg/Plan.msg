# The team goes through every route's prefix once, then through its suffix for ever.

string OPTIMAL=optimal
string FEASIBLE=feasible
# With these two, the routes are empty and there is a reason.
string INFEASIBLE=infeasible
string UNKNOWN=unknown

std_msgs/Header header
string status
string engine
string reason
# The board that the waypoint numbers refer to.
uint16 columns
uint16 rows
Route[] routes
# Moves in the prefix and one lap, and the fewest that any plan could have.
uint32 moves
uint32 lower_bound
# The laps after which every one-off goal has been met. A run makes at least these.
uint32 min_laps
# Seconds.
float64 planning_time
