# 3,914 English trees from the Penn Treebank
name: ptb-sample
