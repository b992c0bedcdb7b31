"""From bytes to text to table, safe writing, and figures. The formats are with their problems."""
