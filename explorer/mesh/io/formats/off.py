"""The Object File Format (.off). meshio is not used, because it reads only triangles."""

import re

from explorer.base.errors import InputError
from explorer.mesh.io import cell_tables, contents
from explorer.mesh.io.contents import Contents, CutShortError
from explorer.mesh.io.cursor import Cursor


def read(data: bytes) -> Contents:
    file = Cursor(re.sub(rb"#[^\n]*", b"", data))
    file.skip_past(b"OFF")
    vertex_count, face_count = map(int, file.words()[:2])
    vertices, rows = file.table("f8", vertex_count, 3), []
    for _ in range(face_count):
        count, *rest = file.words() or ["3"]  # the corners may be followed by a colour
        if len(rest) < (corners := int(count)):
            raise CutShortError
        if corners > 4:
            raise InputError(contents.POLYGONS)
        if corners > 2:
            rows.append([int(word) for word in rest[:corners]])
    return Contents(vertices, cell_tables.from_rows(rows))
