"""Exact operations on Arrow columns of any type, which also carry cells between libraries."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fewmoves._errors import InputError
from fewmoves._kernels.arrays import Ints

Cells = Any
"""A chunked array."""

_is = pa.types


def chunked(cells: Any) -> Cells:
    return cells if isinstance(cells, pa.ChunkedArray) else pa.chunked_array([cells])


def family(kind: Any) -> str:
    """Name a group of types among which a cell can move and still mean the same."""
    if _is.is_string(kind) or _is.is_large_string(kind) or _is.is_string_view(kind):
        return "text"
    if "binary" in str(kind) and not kind.num_fields and not _is.is_dictionary(kind):
        return "bytes"
    if any(test(kind) for test in (_is.is_integer, _is.is_floating, _is.is_decimal)):
        return "numbers"
    if _is.is_timestamp(kind) or _is.is_date(kind):
        return "dates with a zone" if getattr(kind, "tz", None) else "dates"
    if _is.is_time(kind) or _is.is_duration(kind):
        return "times of day" if _is.is_time(kind) else "durations"
    return "numbers" if _is.is_boolean(kind) else "nested" if kind.num_fields else str(kind)


def plain(cells: Cells) -> Cells:
    """Undo dictionaries, run lengths and views, for which Arrow lacks many functions."""
    if _is.is_run_end_encoded(cells.type):
        return plain(pc.run_end_decode(cells))
    if _is.is_dictionary(cells.type):
        parts = [plain(chunked(part.dictionary)).take(part.indices) for part in cells.chunks]
        kind = plain(pa.chunked_array([], cells.type.value_type)).type
        return pa.chunked_array([chunk for part in parts for chunk in part.chunks], kind)
    if _is.is_string_view(cells.type):
        return cells.cast(pa.large_string())
    return cells.cast(pa.large_binary()) if _is.is_binary_view(cells.type) else cells


def whole(cells: Cells) -> Any:
    """Return the chunks as one array."""
    if _is.is_dictionary(kind := cells.type) and any(x.dictionary.null_count for x in cells.chunks):
        # Arrow cannot merge dictionaries that list null as a level.
        levels = pc.unique(pa.chunked_array(x.dictionary for x in cells.chunks)).drop_null()
        places = pc.index_in(plain(cells), levels).combine_chunks().cast(kind.index_type)
        return pa.DictionaryArray.from_arrays(places, levels, ordered=kind.ordered)
    return cells.combine_chunks()


def taken(cells: Cells, rows: Ints) -> Cells:
    try:
        return cells.take(rows)
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):  # Every type can be sliced.
        runs = np.split(rows, np.flatnonzero(np.diff(rows) != 1) + 1)
        slices = [cells.slice(int(run[0]), run.size) for run in runs if run.size]
        found = pa.chunked_array([part for one in slices for part in one.chunks], cells.type)
        return chunked(whole(found)) if rows.size else found


def gaps(kind: Any, count: int) -> Cells:
    return chunked(pa.nulls(count, kind))


def held(cells: Cells, kind: Any) -> Cells | None:
    """Return `cells` in the type `kind`, or None unless that holds every one exactly."""
    if cells.type == kind:
        return cells
    cells = plain(cells)
    if cells.null_count == len(cells):
        return gaps(kind, len(cells))
    if family(cells.type) != family(kind):
        return None
    try:
        there = _cast(cells, kind)
        back = _cast(there, cells.type)
    except pa.ArrowException:
        return None
    if kind.num_fields:  # Within a list, a cast and its inverse can pass through text.
        return there if there.to_pylist() == cells.to_pylist() else None
    if _is.is_floating(cells.type):
        return there if np.array_equal(back.to_numpy(), cells.to_numpy(), equal_nan=True) else None
    return there if back.equals(cells) else None


def _cast(cells: Cells, kind: Any) -> Cells:
    pair = (cells.type, kind)
    narrow = (pa.float16(), pa.float32())
    if cells.type in narrow:
        cells = cells.cast(pa.float64())
    elif kind in narrow:
        cells = _cast(cells, pa.float64())
    if _is.is_decimal(cells.type) != _is.is_decimal(kind):
        if any(map(_is.is_floating, pair)):
            # A float stands for its shortest decimal, and Arrow's direct cast misses that.
            return cells.cast(pa.string()).cast(kind)
        cells = cells.cast(pa.int64()).cast(pa.decimal128(38, 0))
    return cells.cast(kind)


def joined(head: Cells, tail: Cells, name: str) -> Cells:
    """Return `tail` after `head`: in the type of `head` if that holds it, or else a wider one."""
    if _is.is_dictionary(head.type):
        return _joined_levels(whole(head), plain(tail), name)
    if _is.is_run_end_encoded(head.type):
        return pc.run_end_encode(joined(plain(head), tail, name), head.type.run_end_type)
    other = plain(tail.slice(0, 0)).type
    kinds = [head.type]
    if family(head.type) == "numbers":
        is_whole = all(_is.is_integer(k) or _is.is_boolean(k) for k in (head.type, other))
        kinds += [pa.int64()] * is_whole + [pa.float64()] * (not _is.is_decimal(other))
    for kind in (*kinds, *_promoted(head.type, other), other):
        if (last := held(tail, kind)) is not None and (first := held(head, kind)) is not None:
            return pa.chunked_array([*first.chunks, *last.chunks], kind)
    raise InputError(
        f"{name} holds {head.type} and its new cells {other}, and no one type holds both exactly; "
        "cast them to the same type first"
    )


def _promoted(*kinds: Any) -> list[Any]:
    schemas = [pa.schema([("", kind)]) for kind in kinds]
    try:
        return [pa.unify_schemas(schemas, promote_options="permissive").field(0).type]
    except pa.ArrowException:
        return []


def _joined_levels(head: Any, tail: Cells, name: str) -> Cells:
    """Append to a dictionary array, whose levels keep their places."""
    count = len(head.dictionary)
    both = joined(chunked(head.dictionary), tail, name)
    own, tail = plain(both[:count]).combine_chunks(), plain(both[count:]).combine_chunks()
    fresh = pc.unique(tail.filter(pc.invert(pc.is_in(tail, own)))).drop_null()
    levels = pa.concat_arrays([own, fresh])
    kind = head.type.index_type
    if len(levels) > 2 ** (kind.bit_width - _is.is_signed_integer(kind)):
        kind = pa.int32()
    places = pc.index_in(tail, levels, skip_nulls=True)
    indices = pa.concat_arrays([head.indices.cast(kind), places.cast(kind)])
    ordered = head.type.ordered
    return chunked(pa.DictionaryArray.from_arrays(indices, levels.cast(both.type), ordered=ordered))
