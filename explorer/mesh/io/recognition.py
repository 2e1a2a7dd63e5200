"""Telling a mesh file's format: by its content, and failing that by its suffix."""

import gzip
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from explorer.base.encodings import decode
from explorer.base.errors import InputError
from explorer.mesh.io.contents import SAVE_AS, Contents, CutShortError, as_triangles
from explorer.mesh.io.formats import dolfin, exodus, gmsh, med, medit_freefem, off, su2, through_meshio, xdmf
from explorer.mesh.io.formats.abaqus import model as abaqus
from explorer.mesh.io.formats.vtk import legacy as vtk_legacy
from explorer.mesh.io.formats.vtk import xml as vtk_xml

_HEAD = 65536


@dataclass(frozen=True)
class _Format:
    """A mesh format. Its `signature` is a pattern near the start of its files. Without a `reader` it is only named."""

    name: str
    signature: bytes | None
    suffixes: str = ""
    reader: Callable[[bytes], Contents] | None = None


def _by_meshio(name: str, signature: bytes | None, suffixes: str, module: str) -> _Format:
    return _Format(name, signature, suffixes, partial(through_meshio.read, module, suffixes.split()[0]))


def _read_hdf5(data: bytes, is_upload: bool, suffix: str) -> Contents:
    """MED and newer Exodus files are both HDF5, and differ only in what they hold."""
    if b"ENS_MAA" in data or suffix == ".med":
        return med.read(data)
    if b"num_nodes" in data:
        return exodus.read(data, is_upload)
    raise InputError(
        "It is an HDF5 file, but neither MED nor Exodus. If it holds the data of an XDMF file, give that file. "
        f"Otherwise: {SAVE_AS} `meshio convert` may do that."
    )


def _formats(suffix: str, markers: list[bytes], folder: Path | None) -> list[_Format]:
    """All formats, in the order in which their signatures are tried."""
    is_upload = folder is None
    return [
        _Format("MED or Exodus in HDF5", rb"\A\x89HDF", reader=partial(_read_hdf5, is_upload=is_upload, suffix=suffix)),
        _Format("Exodus", rb"\ACDF[\x01\x02\x05]", reader=partial(exodus.read, is_upload=is_upload)),
        _Format("CGNS", rb"\A.{4}ADF Database", ".cgns"),
        _Format("legacy VTK", rb"\A# vtk DataFile", reader=vtk_legacy.read),
        _Format("Gmsh", rb"\$MeshFormat|\A\$NOD\b", reader=gmsh.read),
        _Format("VTK XML", rb"<VTKFile", reader=vtk_xml.read),
        _Format("DOLFIN XML", rb"<dolfin", reader=partial(dolfin.read, markers=markers)),
        _Format("XDMF", rb"<Xdmf", reader=partial(xdmf.read, folder=folder)),
        _Format("Medit", rb"MeshVersionFormatted", reader=medit_freefem.read_medit),
        _Format("LS-DYNA", rb"(?m)^\*KEYWORD"),
        _Format("Abaqus", rb"(?im)^[ \t]*\*(node|heading|part)\b", reader=abaqus.read),
        _Format("MFEM", rb"\AMFEM "),
        _Format("COMSOL", rb"\A# Created by COMSOL", ".mphtxt .mphbin"),
        _Format("I-DEAS universal", rb"\A-1\s+(151|164|2411)\s", ".unv"),
        _Format("MATLAB", rb"\AMATLAB ", ".mat"),
        _Format("Triangle or TetGen", None, ".node .ele .poly"),
        _Format("FLAC3D", None, ".f3grid"),
        _Format("FreeFEM", rb"\A\d+ +\d+ +\d+ *\n *(?:[-+.\deE]+ +){2,3}-?\d+ *\n", reader=medit_freefem.read_freefem),
        _by_meshio(
            "binary Medit", rb"\A(\x01\0\0\0[\x01-\x04]\0\0\0\x03|\0\0\0\x01\0\0\0[\x01-\x04])", ".meshb", "medit"
        ),
        _by_meshio("Netgen", rb"(?m)^mesh3d\s", ".vol", "netgen"),
        _Format("SU2", rb"(?m)^[ \t]*NDIME *=", ".su2", su2.read),
        _by_meshio("Nastran", rb"(?m)^(BEGIN BULK|GRID[ ,*])", ".bdf .nas .fem", "nastran"),
        _by_meshio("PLY", rb"\Aply\s", ".ply", "ply"),
        _Format("OFF", rb"\AOFF\s", ".off", off.read),
        _by_meshio("STL", rb"\Asolid\b.*\s+facet", ".stl", "stl"),
        _by_meshio("Wavefront OBJ", rb"(?m)^v +[-+.\d]", ".obj", "obj"),
        _by_meshio("Tecplot", rb"(?im)^ *VARIABLES *=", ".tec", "tecplot"),
        _by_meshio("ANSYS Fluent", rb"\A\([012] ", ".msh", "ansys"),
        _by_meshio("Kratos", rb"(?m)^Begin Nodes", ".mdpa", "mdpa"),
        _by_meshio("PERMAS", rb"(?m)^ *\$COOR", ".post .dato", "permas"),
        _by_meshio("WKT", rb"\ATIN *\(", ".wkt", "wkt"),
        _by_meshio("AVS UCD", rb"\A(#.*\n)*\d+( +\d+){4} *\n", ".avs", "avsucd"),
        _by_meshio("UGRID", None, ".ugrid", "ugrid"),
    ]


def read(data: bytes, suffix: str, markers: list[bytes], folder: Path | None = None) -> Contents:
    """The contents of a file in any format, with triangles as its only cells.

    `markers` are DOLFIN's files of cell markers. Files that the data names are looked for in `folder`, if one is given.
    """
    data = _plain(data)
    kind = _recognised(data, suffix, _formats(suffix, [_plain(marked) for marked in markers], folder))
    if kind.reader is None:
        raise InputError(f"Its format is {kind.name}, which is not read here. {SAVE_AS} `meshio convert` may do that.")
    try:
        return as_triangles(kind.reader(data))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a faulty file can make a reader raise almost anything
        detail = ascii(f"{type(error).__name__}: {error}")[1:-1][:100]
        raise InputError(
            f"Its format is {kind.name}, but a part of it is faulty or of a kind that is not read here ({detail}). "
            + SAVE_AS
        ) from None


def _plain(data: bytes) -> bytes:
    """The data without gzip, and in UTF-8 if it is text."""
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.decompress(data)
        except (EOFError, OSError, zlib.error):
            raise CutShortError from None
    with suppress(InputError):  # binary data is no text, and stays as it is
        text = decode(data).lstrip()
        data = (text.partition("?>")[2] if text.startswith("<?xml") else text).encode()
    return data


def _recognised(data: bytes, suffix: str, formats: list[_Format]) -> _Format:
    if not data:
        raise InputError("The file is empty.")
    if data.startswith(b"version https://git-lfs"):
        raise InputError("It is only Git LFS's pointer to the file. Fetch the file with `git lfs pull`.")
    if suffix in (".geo", ".step", ".stp", ".iges", ".igs", ".brep", ".dxf", ".svg"):
        raise InputError("It describes a geometry, and holds no mesh yet. Mesh it, for example with `gmsh -2`.")
    by_content = [kind for kind in formats if kind.signature and re.search(kind.signature, data[:_HEAD])]
    # Many formats use the suffix .msh, so it is no evidence.
    by_suffix = [kind for kind in formats if suffix != ".msh" and suffix in kind.suffixes.split()]
    if not by_content and not by_suffix:
        known = ", ".join(kind.name for kind in formats if kind.reader and kind.name != "Gmsh")
        raise InputError(f"It is neither a Gmsh file nor in one of the other formats that are read: {known}.")
    return (by_content or by_suffix)[0]
