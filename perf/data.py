"""Reading a data folder. A paired set is a subfolder with `low/` and `high/` pictures of the same names."""

import cv2


def images_in(folder):
    return [cv2.imread(str(path)) for path in sorted(folder.iterdir())]


def paired_sets(data):
    folders = sorted(low.parent for low in data.glob("*/low"))
    if not folders:
        raise SystemExit(f"{data} has no NAME/low and NAME/high folders of pictures")
    return {
        folder.name: list(zip(images_in(folder / "low"), images_in(folder / "high"), strict=True))
        for folder in folders
    }
