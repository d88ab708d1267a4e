"""What is asked: the variables, the goal, the constraints and the tolerances."""
