# word alignment; output= gets Pharaoh links, for the training text or for the pairs in input=
name: align
