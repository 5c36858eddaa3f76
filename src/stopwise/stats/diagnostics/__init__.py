"""What a run says about its own tails, memory and start. Internal."""
