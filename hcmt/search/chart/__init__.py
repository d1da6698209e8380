"""The chart decoder.

`matching` finds the rules that apply to each span of a batch, as a `forest`. `compiled_search` on a CPU,
or `tensor_search` on any device, prunes and scores it into a `chart`. `kbest` reads derivations from that.
"""
