"""This computer: its files, processes and scheduler. Only `yaml_tree` needs more than the standard library."""
