"""Translation memory: stored translations of whole sentences, and learning from corrections."""
