"""The arrays in a saved run's zip."""

import re
import zipfile
from collections.abc import Iterable

import numpy as np

from explorer.base.types import Array

_NPY_HEADER = re.compile(
    rb"\x93NUMPY\x01\x00..\{'descr': '([<>][fiu][48])', 'fortran_order': False, 'shape': \(([0-9, ]*)\), \} *\n", re.S
)


def read_member(archive: zipfile.ZipFile, name: str) -> bytes:
    """No more than the size that the archive declared, whatever the stream would inflate to."""
    member = archive.getinfo(name)
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} has an unknown compression")
    with archive.open(member) as file:
        return file.read(member.file_size + 1)


def read_array(archive: zipfile.ZipFile, name: str) -> Array:
    """Unlike `np.load`, this evaluates nothing in the header and allocates nothing on its word."""
    data = read_member(archive, f"{name}.npy")
    header = _NPY_HEADER.match(data)
    if header is None:
        raise ValueError(f"{name} is no plain array of numbers")
    shape = [int(length) for length in re.findall(rb"[0-9]+", header[2])]
    return np.frombuffer(data, header[1].decode(), offset=header.end()).reshape(shape)


def write_array(archive: zipfile.ZipFile, name: str, array: Array) -> None:
    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
        np.save(member, np.ascontiguousarray(array), allow_pickle=False)


def write_rows(archive: zipfile.ZipFile, name: str, shape: tuple[int, int], rows: Iterable[Array]) -> None:
    """Row by row, so that saving needs no second copy, and stored, because solutions hardly compress."""
    with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
        np.lib.format.write_array_header_1_0(member, {"descr": "<f8", "fortran_order": False, "shape": shape})
        for row in rows:
            member.write(row.astype("<f8").tobytes())
