"""Telling a mesh file's format: by its content, and failing that by its suffix."""

import gzip
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from explorer.base.encodings import decode
from explorer.base.errors import InputError
from explorer.mesh.io.contents import SAVE_AS, Contents, CutShortError
from explorer.mesh.io.formats import dolfin, gmsh, medit_freefem, through_meshio
from explorer.mesh.io.formats.abaqus import model as abaqus
from explorer.mesh.io.formats.vtk import legacy as vtk_legacy
from explorer.mesh.io.formats.vtk import xml as vtk_xml

_HEAD = 65536


@dataclass(frozen=True)
class _Format:
    """`signature` is a pattern to find in the head of the file. A format that is only recognised has no `reader`."""

    name: str
    signature: bytes | None
    suffixes: str = ""
    reader: Callable[[bytes], Contents] | None = None


def _by_meshio(name: str, signature: bytes | None, suffixes: str, module: str) -> _Format:
    return _Format(name, signature, suffixes, partial(through_meshio.read, module, suffixes.split()[0]))


def _formats(markers: list[bytes]) -> list[_Format]:
    return [
        _Format("HDF5 (as MED, CGNS and XDMF use it)", rb"\A\x89HDF", ".h5 .h5m .hmf .med .cgns"),
        _Format("Exodus or NetCDF", rb"\ACDF[\x01\x02\x05]", ".e .exo .ex2"),
        _Format("legacy VTK", rb"\A# vtk DataFile", reader=vtk_legacy.read),
        _Format("Gmsh", rb"\$MeshFormat|\A\$NOD\b", reader=gmsh.read),
        _Format("VTK XML", rb"<VTKFile", reader=vtk_xml.read),
        _Format("DOLFIN XML", rb"<dolfin", reader=partial(dolfin.read, markers=markers)),
        _Format("XDMF", rb"<Xdmf"),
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
        _by_meshio("SU2", rb"(?m)^NDIME *=", ".su2", "su2"),
        _by_meshio("Nastran", rb"(?m)^(BEGIN BULK|GRID[ ,*])", ".bdf .nas .fem", "nastran"),
        _by_meshio("PLY", rb"\Aply\s", ".ply", "ply"),
        _by_meshio("OFF", rb"\AOFF\s", ".off", "off"),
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


def read(data: bytes, suffix: str, markers: list[bytes]) -> Contents:
    data = _plain(data)
    kind = _recognised(data, suffix, _formats([_plain(marked) for marked in markers]))
    if kind.reader is None:
        raise InputError(f"Its format is {kind.name}, which is not read here. {SAVE_AS} `meshio convert` may do that.")
    try:
        return kind.reader(data)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a file that is not as expected shows itself in many ways
        detail = ascii(f"{type(error).__name__}: {error}")[1:-1][:100]
        raise InputError(
            f"Its format is {kind.name}, but a part of it is faulty or of a kind that is not read here ({detail}). "
            + SAVE_AS
        ) from None


def _plain(data: bytes) -> bytes:
    """Unpacked, and in UTF-8 if it is text."""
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
    # Too many formats end in .msh for that to say anything.
    by_suffix = [kind for kind in formats if suffix != ".msh" and suffix in kind.suffixes.split()]
    if not by_content and not by_suffix:
        known = ", ".join(kind.name for kind in formats if kind.reader and kind.name != "Gmsh")
        raise InputError(f"It is neither a Gmsh file nor in one of the other formats that are read: {known}.")
    return (by_content or by_suffix)[0]
