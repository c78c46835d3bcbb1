"""Turn an elementwise PyTensor formula into machine code, with exact derivatives, in milliseconds.

PyTensor's own back ends take 4 to 50 seconds to compile a family's gradient, and its Python back end is
hundreds of times too slow for a bootstrap. So `tracing` reads a graph into scalar `expression` nodes,
`derivative` differentiates them, `writer` spells them in LLVM's `instructions`, and `machine_code` loops them
over rows for this `processor`. PyTensor already depends on LLVM through Numba. No C compiler and no cache on
disk are involved. docs/compiler.md states the arithmetic.

The rest of the package writes series and root searches with `loop`, calls formulas from NumPy through
`kernel`, adds them up for a search in a `summation`, chains them for a sampler on a `tape`, and puts them into
PyMC's graphs through `operation`.
"""
