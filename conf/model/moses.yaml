# @package _global_
# an existing Moses model, hierarchical or phrase-based, from model.ini=FILE
model:
  name: moses
  family: moses
