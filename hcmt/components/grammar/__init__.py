"""Phrase pairs, rule extraction, estimation and the rule table."""
