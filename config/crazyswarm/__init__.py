"""Takes a lab's settings from the files of Crazyswarm2 and the first Crazyswarm."""
