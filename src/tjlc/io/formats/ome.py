"""The XML that describes an OME-TIFF, made to fit a file that holds one of its images."""

from xml.etree import ElementTree

import numpy as np

_TYPES = {"float32": "float", "float64": "double"}


def description(xml: str, image: int, dtype: np.dtype, pages: int) -> bytes:
    """Keep all that is said of image number `image`, but for its type and the places of its planes."""
    root = ElementTree.fromstring(xml)
    space = root.tag.removesuffix("OME")
    images = root.findall(f"{space}Image")
    for other in images[:image] + images[image + 1 :]:
        root.remove(other)
    root.attrib.pop("UUID", None)
    pixels = images[image].find(f"{space}Pixels")
    assert pixels is not None
    pixels.set("Type", _TYPES.get(dtype.name, dtype.name))
    for stale in ("BigEndian", "SignificantBits"):
        pixels.attrib.pop(stale, None)
    planes = pixels.findall(f"{space}TiffData")
    first = list(pixels).index(planes[0]) if planes else len(pixels.findall(f"{space}Channel"))
    for plane in planes:
        pixels.remove(plane)
    pixels.insert(first, ElementTree.Element(f"{space}TiffData", IFD="0", PlaneCount=str(pages)))
    # Readers look for OME's tags without a prefix.
    for element in root.iter():
        element.tag = element.tag.removeprefix(space)
    root.set("xmlns", space.strip("{}"))
    return b'<?xml version="1.0" encoding="UTF-8"?>' + ElementTree.tostring(root)
