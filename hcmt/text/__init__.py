"""Files to lines, and a line to words and back."""
