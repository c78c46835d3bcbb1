"""Log-space primitives, as PyTensor formulas with finite, accurate first and second derivatives.

Each `switch` masks its inputs as well as its output, because reverse-mode differentiation multiplies the
branch that is not taken by zero, and zero times infinity is NaN.
"""
