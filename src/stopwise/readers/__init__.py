"""Files and streams of values. Internal: the public name is `stopwise.analyze`."""
