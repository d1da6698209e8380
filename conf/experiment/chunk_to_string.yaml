# Tables 1 to 4 of the chunk-to-string paper, English to Chinese
seeds: [1, 2, 3]
corpora:
  coursera-en-zh: {corpus: coursera-en-zh}
rows:
  # Table 1
  chunker: {task: chunker}
  # Table 2
  hiero: {model: hiero}
  tree: {model: tree, against: hiero}
  tight: {model: tight, better_than: [hiero, tree]}
  loose: {model: loose, better_than: [hiero, tree, tight]}
  # Table 3
  noncohesive: {model: noncohesive, no_better_than: loose}
  # Table 4
  loose-3: {model: loose, rules.max_nonterminals: 3, no_better_than: loose}
  tight-3: {model: tight, rules.max_nonterminals: 3, no_better_than: tight}
  # Table 2 again, with the models as printed
  hiero-paper: {preset: paper, model: hiero, against: hiero}
  tight-paper: {preset: paper, model: tight, better_than: hiero-paper}
  loose-paper: {preset: paper, model: loose, better_than: [hiero-paper, tight-paper]}
