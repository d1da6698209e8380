# the phrase boundary classifier is a feature with a tuned weight
name: soft
