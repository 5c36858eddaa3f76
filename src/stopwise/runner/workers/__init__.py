"""Pools of workers, and the cursors that simulate on them. Internal."""
