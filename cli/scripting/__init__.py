"""Our end of `import cfdock`: the processes that a user's script talks to."""
