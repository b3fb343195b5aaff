"""Decorators and random numbers for compiled code that runs millions of times a second."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Dice = NDArray[np.uint64]  # one number: the state of a random stream

_Function = TypeVar("_Function", bound=Callable[..., Any])


def inner(function: _Function) -> _Function:
    """Compile a function that only compiled code calls. It may not create or return arrays."""
    return _compiled(function, forceinline=False)


def inline(function: _Function) -> _Function:
    """As `inner`, for a function so short that a call would cost more than its work."""
    return _compiled(function, forceinline=True)


def _compiled(function: _Function, *, forceinline: bool) -> _Function:
    if numba.config.DISABLE_JIT:
        return function
    # Counting references to a tuple's arrays on every call would take most of the time.
    dispatcher = numba.njit(
        _nrt=False,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
        error_model="numpy",
        forceinline=forceinline,
    )(function)
    resolve = dispatcher.get_call_template
    # Otherwise Numba compiles a copy for each constant argument and each width of integer.
    dispatcher.get_call_template = lambda kinds, named: resolve(tuple(map(_widened, kinds)), named)
    return cast(_Function, dispatcher)


def _widened(kind: Any) -> Any:
    return numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)


def dice_from_seed(seed: int, stream: int = 0) -> Dice:
    state = np.random.SeedSequence([seed % 2**64, stream]).generate_state(1, np.uint64)
    return np.array(state | 1, dtype=np.uint64)


@inline
def uniform(dice: Dice) -> float:
    """A number between 0 and 1, by Marsaglia's xorshift. Streams do not depend on threads."""
    state = dice[0]
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    dice[0] = state
    return (float(np.int64(state >> np.uint64(12))) + 0.5) * 2.0**-52


@inline
def below(dice: Dice, limit: int) -> int:
    return int(uniform(dice) * limit)


@inline
def scrambled(number: int) -> int:
    """Random-looking bits, for hashing. The products are meant to overflow."""
    bits = number * 0x2545F4914F6CDD1D
    bits = (bits ^ (bits >> 29)) * 0x5851F42D4C957F2D
    return (bits ^ (bits >> 32)) & 0x7FFFFFFFFFFFFFFF
