"""The checkpoint file. docs/checkpoints.md specifies the format. Internal."""
