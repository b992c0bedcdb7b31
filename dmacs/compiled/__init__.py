"""What compiled code is made with: decorators, their cache, vector lanes, random numbers."""
