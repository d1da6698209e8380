# the language models and their test perplexity; output= gets the first in ARPA format
name: lm
