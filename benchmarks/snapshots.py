"""Reads the values of the program's snapshots, without the seconds that VTK takes to load."""
import base64
import zlib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def array_in(file: ElementTree.ElementTree, parent: str) -> Array:
    """A header with the sizes of the compressed blocks comes first, and is encoded on its own."""
    element = file.findall(f".//{parent}/DataArray")[0]
    text = (element.text or "").strip()
    n_blocks = int(np.frombuffer(base64.b64decode(text[:8])[:4], np.uint32)[0])
    header_length = (4 * (3 + n_blocks) + 2) // 3 * 4
    ends = np.frombuffer(base64.b64decode(text[:header_length]), np.uint32)[3:].cumsum().tolist()
    blocks = base64.b64decode(text[header_length:])
    raw = b"".join(zlib.decompress(blocks[a:b]) for a, b in zip([0, *ends], ends))
    return np.frombuffer(raw, element.attrib["type"].lower()).astype(float)


def snapshots(folder: Path) -> tuple[Array, Array, Array]:
    """The times, the points, and u as [time, point]. The points are sorted by x, y and z."""
    entries = ElementTree.parse(folder / "solution.pvd").findall(".//DataSet")
    files = [ElementTree.parse(folder / entry.attrib["file"]) for entry in entries]
    points = array_in(files[0], "Points").reshape(-1, 3)
    order = np.lexsort(points.T[::-1])
    return (np.array([float(entry.attrib["timestep"]) for entry in entries]), points[order],
            np.array([array_in(file, "PointData")[order] for file in files]))
