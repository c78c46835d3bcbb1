"""Turn an elementwise PyTensor formula into machine code, with exact derivatives, in milliseconds.

PyTensor's own back ends take seconds to compile a Hessian, and its Python back end is hundreds of times
too slow for bootstraps. So `tracing` reads a graph into scalar `expression` nodes, `derivative`
differentiates them, and `machine_code` hands them to LLVM, which PyTensor already depends on through
Numba. No C compiler and no cache on disk are involved. The rest of the package uses `kernel` and `loop`.
"""
