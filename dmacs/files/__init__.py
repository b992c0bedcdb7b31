"""From bytes to text to table, and safe writing. Nothing here knows a problem."""
