"""When to stop, and the result at that point. A rule does not know where its values come from."""
