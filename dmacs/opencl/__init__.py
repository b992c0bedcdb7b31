"""Ants on an OpenCL device, such as a GPU: one work group for each ant."""
