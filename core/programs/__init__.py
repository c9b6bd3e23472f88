"""Integer programs: described once, solved by any backend, in a process that can be stopped."""
