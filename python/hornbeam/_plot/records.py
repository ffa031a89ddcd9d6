"""Reads the tree that src/plot/records.hpp writes."""

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Tree = dict[str, Any]


def read_records(data: bytes) -> Tree:
    tree: Tree = {}
    stream = io.BytesIO(data)
    while header := stream.readline():
        path, kind, size = header.decode().split()
        content = stream.read(int(size))
        *parents, key = path.split("/")
        node = tree
        for parent in parents:
            node = node.setdefault(parent, {})
        if kind == "text":
            node[key] = content.decode(errors="replace")
        else:
            values = np.frombuffer(content, dtype=np.float64)
            node[key] = values if kind == "array" else float(values[0])
    return tree


def items(tree: Tree, key: str) -> list[Any]:
    """A list is a node whose keys count up, and is absent if it is empty."""
    return list(tree.get(key, {}).values())
