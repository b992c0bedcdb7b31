"""The time that this process has spent loading cached kernels. Nothing here loads numba.

A kernel is loaded at its first call, which may be in the middle of the search.
"""

seconds = 0.0
