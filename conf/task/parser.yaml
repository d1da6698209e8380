# the constituency parser, with labelled bracket precision, recall and F1
name: parser
