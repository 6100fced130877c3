"""The camera program as a module of the JeVois-A33, and the writing of its card."""
