"""The problems that colonies solve."""
