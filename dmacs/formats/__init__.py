"""Files to and from instances and solutions."""
