"""What each `task=` of training and decoding does."""
