# Something that interrupts a run, or ends an interruption: a row of its events.csv.
# Latched, with its history. The run's end is a RunOutcome.
std_msgs/Header header
# Its kind, such as blind, controller_lost, pause, halt or warning.
string event
# What happened, and what was done about it.
string detail
