"""Recognise plainly written numbers in cells of text, and note how each is written."""

import numpy as np

from fewmoves._files.text.row_kernels import Bytes
from fewmoves._kernels.arrays import Ints
from fewmoves._kernels.jit import kernel

POINT = 1
COMMA = 2
EITHER = 4
"""The mark could also separate thousands, as in ``1,234``."""
EXPONENT = 8
BARE = 16
"""No digit comes before the mark, as in ``.25``."""
EMPTY = 32
OTHER = 64
"""Not a plain number, or a whole number long enough that a float might round it."""

_PLUS, _COMMA, _MINUS, _POINT, _ZERO, _NINE, _E = b"+,-.09e"
_SPACE = 32
_LOWER_CASE = 32


@kernel
def copy_numbers(
    text: Bytes, firsts: Ints, lasts: Ints, plain: Bytes, forms: Bytes, decimals: Bytes
) -> int:
    """Copy each cell into `plain` as a float literal and a space, and return the bytes written.

    Either mark is copied as a point. `forms` gets the flags above, and `decimals` the digits after
    the mark. An `EMPTY` or `OTHER` cell is copied as 0, so there is one literal for every cell.
    `plain` must hold the cells' bytes and two more for each.
    """
    filled = 0
    for cell in range(firsts.size):
        first, last = firsts[cell], lasts[cell]
        at = first
        if at < last and (text[at] == _MINUS or text[at] == _PLUS):
            at += 1
        lead = at
        while at < last and _ZERO <= text[at] <= _NINE:
            at += 1
        whole = at - lead
        form = fraction = 0
        if at < last and (text[at] == _POINT or text[at] == _COMMA):
            form = POINT if text[at] == _POINT else COMMA
            at += 1
            while at < last and _ZERO <= text[at] <= _NINE:
                at += 1
                fraction += 1
            if whole == 0:
                form |= BARE
            elif at == last and fraction == 3 and whole <= 3 and text[lead] != _ZERO:
                form |= EITHER
        if at + 1 < last and text[at] | _LOWER_CASE == _E:
            form |= EXPONENT
            at += 1
            if at + 1 < last and (text[at] == _MINUS or text[at] == _PLUS):
                at += 1
            while at < last and _ZERO <= text[at] <= _NINE:
                at += 1
        if at < last or whole + fraction == 0 or (form == 0 and whole > 15):
            form = EMPTY if first == last else OTHER
            fraction = 0
            plain[filled] = _ZERO
            filled += 1
        else:
            for at in range(first, last):
                plain[filled] = np.uint8(_POINT) if text[at] == _COMMA else text[at]
                filled += 1
        plain[filled] = _SPACE
        filled += 1
        forms[cell] = form
        decimals[cell] = min(fraction, 255)
    return filled
