"""`make bench`: each speed target beside its baseline, measured in the same run."""
