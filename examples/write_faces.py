"""Write the 100 small faces that ship with scikit-image to a folder, to try `deblur basis` on."""

import sys
from pathlib import Path

from PIL import Image
from skimage import data, img_as_ubyte

if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "faces")
    folder.mkdir(parents=True, exist_ok=True)
    for number, face in enumerate(data.lfw_subset()[:100], 1):  # the rest are not faces
        Image.fromarray(img_as_ubyte(face)).save(folder / f"{number}.png")
