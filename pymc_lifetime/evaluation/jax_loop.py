"""The loop of `loop` on the JAX back end."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from pytensor.link.jax.dispatch import jax_funcify

from pymc_lifetime.evaluation.loop import Loop, loop_op, spread


@jax_funcify.register(Loop)
def jax_loop(op: Loop, **kwargs: Any) -> Callable[..., Any]:
    step, n = jax_funcify(op.fgraph), len(op.states)

    def one_element(*inputs: Any) -> Any:
        def advance(carry: Any) -> Any:
            *state, done = step(*carry[:n], *inputs[n:])
            return (*(jnp.asarray(x, float) for x in state), jnp.asarray(done))

        return jax.lax.while_loop(lambda carry: ~carry[-1], advance, (*inputs[:n], jnp.asarray(False)))[:n]

    # NumPyro differentiates with JAX, which cannot go backwards through a while loop.
    run = jax.custom_jvp(
        jnp.vectorize(one_element, signature=f"{','.join(['()'] * (op.nin - 1))}->{','.join(['()'] * n)}")
    )

    @run.defjvp
    def _(inputs: Any, tangents: Any) -> Any:
        partials = op.partials(range(n))
        wider = loop_op(op.loop, (*op.states, *partials.values()))
        results = jax_loop(wider)(None, *spread(wider, op.arguments([None, *inputs]), 0.0))
        values = dict(zip(wider.states, results, strict=False))
        changes = [jnp.zeros_like(values[state]) for state in op.states]
        for (output, position), state in partials.items():
            changes[output] += values[state] * tangents[position - 1]
        return tuple(values[state] for state in op.states), tuple(changes)

    def elemwise(_steps: Any, *inputs: Any) -> Any:
        states = run(*jnp.broadcast_arrays(*(jnp.asarray(x, float) for x in inputs)))
        return (*states, jnp.ones_like(states[0], bool))

    return elemwise
