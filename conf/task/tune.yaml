# the model's feature weights, tuned on the dev set
name: tune
