# the decoder keeps to the classifier's boundaries
name: hard
