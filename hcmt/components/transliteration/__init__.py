"""Names in another script: a character model that is mined from the word links."""
