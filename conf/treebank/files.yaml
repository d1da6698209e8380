# Penn brackets, CoNLL-2000 columns or CoNLL-U in treebank.train and treebank.test
name: files
