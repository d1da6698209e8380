# @package _global_
# an existing Moses hierarchical model, from model.ini=FILE
model:
  name: moses
  family: moses
