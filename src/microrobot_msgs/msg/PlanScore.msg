# What a plan was made for, and how good it is. Its stamp is that of the Plan that it goes with.

string COST=cost
string TIME=time
string LAP=lap

std_msgs/Header header
string objective
# The entries of the prefix and the suffix together.
uint32 steps
# As in the Plan.
uint32 moves
# Of the moves in the prefix and one lap, plus the penalties.
uint64 cost
# Of the lap's moves, plus the penalties. -1 if it is not known.
int64 lap_cost -1
# No plan that counts does better in what the objective minimises first.
uint64 bound
# The soft tasks that the plan gives up.
string[] broken
