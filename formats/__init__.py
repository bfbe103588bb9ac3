"""Files to and from a Model, the problem as its file states it. Internal: use `socpcli`."""
