"""What calls the simulator: one driver, the procedures that it steps, and the workers."""
