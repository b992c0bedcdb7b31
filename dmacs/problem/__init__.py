"""What every kind of problem and every construction provides, and helpers for them."""
