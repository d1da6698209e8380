# @package _global_
# the rules of loose, but a nonterminal may cover part of a chunk
model:
  name: noncohesive
  family: chart
rules:
  cohesion: slots
chart:
  partial_chunks: true
