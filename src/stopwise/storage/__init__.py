"""The checkpoint file. docs/architecture.md specifies the format. Internal."""
