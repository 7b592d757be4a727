"""A frame as a small WebP file."""

import io

import numpy as np
from PIL import Image

from qtlib.display.png import PALETTE_ERROR, Pixels

# A plot has a few colours and their blends at the edges of lines. This many are a third smaller than all of them.
COLOURS = 96


def webp(pixels: Pixels) -> bytes:
    """Encode with a small palette, or with every colour where that would not do, as for a colour map."""
    packed = pixels.view(np.uint32)[..., 0]
    distinct, counts = np.unique(packed, return_counts=True)
    colours = distinct.view(np.uint8).reshape(-1, 4)[:, :3].astype(int)

    # Add, one at a time, the colour that is worst served so far. Large areas thus keep their exact colours.
    palette: list[Pixels] = []
    nearest, error = np.zeros(len(colours), np.uint8), np.full(len(colours), 3 * 256**2)
    while len(palette) < COLOURS and error.any():
        chosen = colours[np.argmax(error * counts)]
        distance = ((colours - chosen) ** 2).sum(axis=1)
        nearest[distance < error] = len(palette)
        error = np.minimum(error, distance)
        palette.append(chosen)

    if counts[error > PALETTE_ERROR**2].sum() > 1e-4 * counts.sum():
        image = Image.fromarray(pixels).convert("RGB")
    else:
        image = Image.fromarray(nearest[np.searchsorted(distinct, packed)])
        image.putpalette(np.array(palette, np.uint8).tobytes())
    image.save(file := io.BytesIO(), "webp", lossless=True, method=2, quality=40)  # more effort gains 1%
    return file.getvalue()
