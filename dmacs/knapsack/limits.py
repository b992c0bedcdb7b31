"""What bounds the ants' tables, known without loading their kernels."""

LARGEST_CORE = 512  # the items on which ants decide
