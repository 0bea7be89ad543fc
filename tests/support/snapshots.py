"""Reads the values of the program's snapshots, without the seconds that VTK takes to load."""
import base64
import zlib
from xml.etree import ElementTree

import numpy as np


def array_in(element):
    """A header with the sizes of the compressed blocks comes first, and is encoded on its own."""
    text = element.text.strip()
    n_blocks = int(np.frombuffer(base64.b64decode(text[:8])[:4], np.uint32)[0])
    header_length = (4 * (3 + n_blocks) + 2) // 3 * 4
    ends = np.frombuffer(base64.b64decode(text[:header_length]), np.uint32)[3:].cumsum()
    blocks = base64.b64decode(text[header_length:])
    raw = b"".join(zlib.decompress(blocks[int(a):int(b)]) for a, b in zip([0, *ends], ends))
    return np.frombuffer(raw, element.get("type").lower()).astype(float)


def snapshots(folder):
    """The times, the points, and u as [time, point]. The points are sorted by x, y and z."""
    entries = ElementTree.parse(folder / "solution.pvd").findall(".//DataSet")
    files = [ElementTree.parse(folder / entry.get("file")) for entry in entries]
    points = array_in(files[0].find(".//Points/DataArray")).reshape(-1, 3)
    order = np.lexsort(points.T[::-1])
    return (np.array([float(entry.get("timestep")) for entry in entries]), points[order],
            np.array([array_in(file.find(".//PointData/DataArray"))[order] for file in files]))
