"""The travelling salesman problem: everything about tours."""
