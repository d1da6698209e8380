"""The chart decoder.

`matching` finds the rules that apply to each span of a batch, as a `forest`, and `layout` values it.
After `pruning`, `compiled` on a CPU or `tensor` on any device scores it into a chart for `derivations`.
"""
