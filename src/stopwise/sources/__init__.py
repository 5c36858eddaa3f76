"""Where values come from. Internal: the public names are in `stopwise`."""
