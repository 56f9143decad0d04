"""The paper's two engines, `product` and `reduced`, in the paper's symbols.

wTS_i   one robot's weighted transition system     transition_systems.RobotSystem
PTS     the product of all the wTS_i               transition_systems.TeamSystem
B       the task's Büchi automaton                 buchi.Buchi
P       the product automaton, PTS ⊗ B             product_automaton.ProductAutomaton
τ, J    a prefix and suffix, and their cost        synthesis.plans
"""
