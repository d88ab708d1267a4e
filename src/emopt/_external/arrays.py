"""Takes a number or an array from NumPy's .npy and .npz files. Pickles in them are never loaded."""

import io
import zipfile
import zlib
from tokenize import TokenError

import numpy as np

from emopt._external import names
from emopt._external.reading import Reading, Request
from emopt._external.text import LARGEST_FILE, MEBIBYTE, Source, UnreadableError
from emopt._support.types import Array

# What NumPy and zipfile raise for a damaged file. A damaged header may claim any size.
_DAMAGE = (ValueError, EOFError, MemoryError, OverflowError, RuntimeError, SyntaxError, TypeError)


def from_numpy(
    source: Source, request: Request, key: str | None, row: int | None, column: int | str | None
) -> Reading:
    """`key` names an array of an .npz file."""
    name, array = _load(source.data, key)
    if isinstance(column, str):
        name = names.find("column", column, array.dtype.names or ())
        array = array[name]
    elif column:
        array = _take(array, "column", column, 1)
    if row:
        array = _take(array, "row", row, 0)
    if array.dtype.kind not in "biufc" or not array.size:
        raise UnreadableError(f"it must hold numbers; got {array.size} of type {array.dtype}")
    if array.size > 1 and not request.all:
        raise UnreadableError(
            f"it has the shape {array.shape}; give all = true, or a row and a column"
        )
    array = array.astype(complex if array.dtype.kind == "c" else float)
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist()
        raise UnreadableError(f"its element {place} is not finite")
    value = np.atleast_1d(array) if request.all else array.item()
    return request.converted(value, names.unit_in(name))._replace(matches=array.size)


def _load(data: bytes, key: str | None) -> tuple[str, Array]:
    try:
        name, data = ("", data) if key is None else _member(data, key)
        return name, np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    except UnreadableError:
        raise
    except (*_DAMAGE, TokenError, zipfile.BadZipFile, zlib.error) as error:
        if "allow_pickle" in str(error):
            raise UnreadableError("it holds pickled objects, which are never loaded") from None
        raise UnreadableError(f"it is damaged, or not a NumPy file: {error}") from None


def _member(data: bytes, key: str) -> tuple[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {each.filename.removesuffix(".npy"): each for each in archive.infolist()}
        name = names.find("key", key, members)
        if members[name].file_size > LARGEST_FILE:
            limit = LARGEST_FILE // MEBIBYTE
            raise UnreadableError(f"{name} is larger than the limit of {limit} MiB")
        return name, archive.read(members[name])


def _take(array: Array, kind: str, place: int, axis: int) -> Array:
    if array.ndim <= axis or abs(place) > array.shape[axis]:
        raise UnreadableError(f"it has the shape {array.shape}, and so no {kind} {place}")
    return np.asarray(array.take(place - (place > 0), axis))
