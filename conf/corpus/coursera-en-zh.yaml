# 40,000 pairs of lecture subtitles, English to Chinese
name: coursera-en-zh
source: en
target: zh
tokenized: true
