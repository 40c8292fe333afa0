"""An OPeNDAP (DAP2) server's three replies, for one dataset."""

import re

import numpy as np

from tests.support.services import Response


def answer(request, name, axes, attributes, values):
    """`axes` are the coordinates in order; `values(*indices)` gives a part of the array `name`."""
    sizes = {axis: len(points) for axis, points in axes.items()}
    if request.path.endswith(".dds"):
        return Response(_dds(name, sizes, axes, axes).encode())
    if request.path.endswith(".das"):
        return Response(_das(attributes).encode())
    variable, selection = re.fullmatch(r"(\w+)(.*)", next(iter(request.query))).groups()
    spans = [np.arange(int(a), int(b) + 1) for a, b in re.findall(r"\[(\d+):(\d+)\]", selection)]
    if variable in axes:
        points = axes[variable][spans[0]] if spans else axes[variable]
        header = f"Dataset {{\n    {_declare(variable, points)}\n}} data;\n"
        return Response(header.encode() + b"Data:\n" + _encode(points))
    maps = {axis: axes[axis][span] for axis, span in zip(axes, spans, strict=True)}
    header = _dds(name, {axis: len(points) for axis, points in maps.items()}, maps, {})
    arrays = [values(*spans).astype("f4"), *maps.values()]
    return Response(header.encode() + b"Data:\n" + b"".join(map(_encode, arrays)))


def _declare(axis, points):
    return f"{'Int32' if points.dtype.kind == 'i' else 'Float32'} {axis}[{axis} = {len(points)}];"


def _dds(name, sizes, maps, plain):
    shape = "".join(f"[{axis} = {size}]" for axis, size in sizes.items())
    lines = [
        "Dataset {",
        *(_declare(*each) for each in plain.items()),
        f"Grid {{\n Array:\n Float32 {name}{shape};\n Maps:",
        *(_declare(*each) for each in maps.items()),
        f"}} {name};\n}} data;\n",
    ]
    return "\n".join(lines)


def _das(attributes):
    def line(key, value):
        return f'String {key} "{value}";' if isinstance(value, str) else f"Float32 {key} {value};"

    blocks = (
        f"    {name} {{\n" + "\n".join(line(*each) for each in own.items()) + "\n    }\n"
        for name, own in attributes.items()
    )
    bare = 'String Conventions "CF-1.13";\nString Title "A {model}";\n'  # As CCSR's server writes.
    return f"Attributes {{\n{bare}{''.join(blocks)}}}\n"


def _encode(array):
    wire = array.astype(">i4" if array.dtype.kind == "i" else ">f4")
    return array.size.to_bytes(4, "big") * 2 + wire.tobytes()
