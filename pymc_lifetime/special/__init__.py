"""Log-space primitives, as PyTensor formulas with finite, accurate first and second derivatives.

Formulas are differentiated in forward mode, so the branch that a `switch` does not take may be NaN.
"""
