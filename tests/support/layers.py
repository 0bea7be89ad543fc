"""A mesh file of two named layers."""


def layers(triangles=False, origin=(0, 0), nx=7, ny=5, extra=()):
    """The rectangle (0, 2.1) x (0, 1) from `origin`. `sand` (3) lies left of x = 0.9, and
    `dense clay` (12) right of it. Its sides are `inlet` (5, left), `river` (2, right), `base` (8)
    and `top` (9). `extra` has more elements, each as its type, tag and nodes."""
    def node(i, j):
        return 1 + j * (nx + 1) + i

    nodes = [f"{origin[0] + 2.1 * i / nx!r} {origin[1] + j / ny!r} 0"
             for j in range(ny + 1) for i in range(nx + 1)]
    elements = [(1, tag, node(i, j), node(i, j + 1))
                for tag, i in [(5, 0), (2, nx)] for j in range(ny)]
    elements += [(1, tag, node(i, j), node(i + 1, j))
                 for tag, j in [(8, 0), (9, ny)] for i in range(nx)]
    for j in range(ny):
        for i in range(nx):
            tag = 3 if 7 * i < 3 * nx else 12
            a, b, c, d = node(i, j), node(i + 1, j), node(i + 1, j + 1), node(i, j + 1)
            elements += [(2, tag, a, b, c), (2, tag, a, c, d)] if triangles else [
                (3, tag, a, b, c, d)]
    lines = [f"{kind} 2 {tag} {tag} " + " ".join(map(str, corners))
             for kind, tag, *corners in [*elements, *extra]]
    names = ['2 3 "sand"', '2 12 "dense clay"', '1 5 "inlet"', '1 2 "river"', '1 8 "base"',
             '1 9 "top"']
    return ("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n6\n" + "\n".join(names)
            + "\n$EndPhysicalNames\n" + "".join(
                f"${name}\n{len(rows)}\n" + "".join(f"{k + 1} {v}\n" for k, v in enumerate(rows))
                + f"$End{name}\n" for name, rows in [("Nodes", nodes), ("Elements", lines)]))
