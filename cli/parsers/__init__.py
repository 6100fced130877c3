"""The commands' arguments, by subject. Nothing heavy is imported here, so `--help` and `kill` start at once."""
