# a narrow search: faster, at some cost in model score
beam: 10
candidates: 20
