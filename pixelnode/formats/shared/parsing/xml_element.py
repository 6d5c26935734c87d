"""An element of an XML file that was read. It takes less than half the memory of ElementTree's."""

from collections.abc import Iterator
from typing import overload


class XmlElement:
    """Its tag has no namespace, because old and new files of one program differ in those."""

    __slots__ = ("_children", "_keys", "_values", "tag", "text")

    def __init__(self, tag: str, keys: tuple[str, ...], values: tuple[str, ...]) -> None:
        self.tag = tag
        self.text: str | None = None  # This is the text before its first child.
        # Elements of one kind share one tuple of keys, where a dictionary would cost each some 200 bytes.
        self._keys = keys
        self._values = values
        self._children: list[XmlElement] | None = None

    def children(self) -> "list[XmlElement]":
        return self._children or []

    def append(self, child: "XmlElement") -> None:
        if self._children is None:
            self._children = []
        self._children.append(child)

    def attributes(self) -> Iterator[tuple[str, str]]:
        return zip(self._keys, self._values, strict=True)

    @overload
    def get(self, key: str) -> str | None: ...

    @overload
    def get(self, key: str, default: str) -> str: ...

    def get(self, key: str, default: str | None = None) -> str | None:
        return self._values[self._keys.index(key)] if key in self._keys else default

    def findall(self, path: str) -> "list[XmlElement]":
        """Return the elements at a path of tags, such as "models/model"."""
        found = [self]
        for tag in path.split("/"):
            found = [child for parent in found for child in parent.children() if child.tag == tag]
        return found

    def find(self, path: str) -> "XmlElement | None":
        return next(iter(self.findall(path)), None)

    def findtext(self, path: str) -> str | None:
        """Return the element's text, which may be empty, or None if there is no such element."""
        found = self.find(path)
        return None if found is None else found.text or ""

    def walk(self) -> "Iterator[XmlElement]":
        """Yield this element and all below it, in the order of the file."""
        waiting = [self]
        while waiting:
            element = waiting.pop()
            yield element
            waiting += reversed(element.children())
