"""What bounds the ants' tables, known without loading their kernels."""

MOST_GROUPS = 256  # of sizes, between which the trails run
PAIRED_ITEMS = 3  # An item shares trails with so many of those before it in its bin.
