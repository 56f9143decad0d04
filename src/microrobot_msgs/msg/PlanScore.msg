# What a plan was made for, and how good it is. Its stamp is that of the Plan that it goes with.

string COST=cost
string TIME=time
string LAP=lap

std_msgs/Header header
string objective
# The entries of the prefix and the suffix together.
uint32 steps
# Of the prefix and one lap.
uint32 cost
# No plan that counts does better in what the objective minimises first.
uint32 bound
# The soft tasks that the plan gives up.
string[] broken
