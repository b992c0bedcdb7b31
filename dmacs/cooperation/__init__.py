"""Between colonies: exchange policies, and recovery from lost ranks."""
