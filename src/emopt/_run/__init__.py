"""How solves get done: pools of workers, the driver, and the replay of a journal."""
