# 29,000 image captions, German to English
name: multi30k-de-en
source: de
target: en
tokenized: true
