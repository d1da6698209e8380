# a wide search: slower, with fewer search errors
beam: 100
candidates: 300
threshold: 12.0
margin: 20.0
