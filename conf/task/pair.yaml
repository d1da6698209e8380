# the pairs that corpus.train gives, as a table in output=; nothing is trained
name: pair
