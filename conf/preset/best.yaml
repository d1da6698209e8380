# @package _global_
# the highest BLEU, in more time; it also picks the model, unless you do
lm:
  classes: 100
pbc:
  name: soft
