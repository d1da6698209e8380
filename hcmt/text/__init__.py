"""Text as people save it, turned into integers and back."""
