import csv
import json

import numpy as np
from PIL import Image

from rtenhance.methods import NAMES
from tests.support import media
from tests.support.media import cli


def test_a_sheet_and_tables_of_every_method(tmp_path):
    for name, mean in ("dark.png", 20), ("lit.png", 115):
        Image.fromarray(media.scene(mean=mean).astype(np.uint8)).save(tmp_path / name)
    done = cli(
        "compare", "dark.png", "--reference", "lit.png", "--table", "t.json", "--table", "t.csv", cwd=tmp_path
    )
    rows = {row["method"]: row for row in json.loads((tmp_path / "t.json").read_text())["rows"]}
    assert (
        list(rows) == ["input", *NAMES[:-1]] == [line.split()[0] for line in done.stdout.decode().splitlines()[1:]]
    )
    assert rows["auto"]["psnr"] > rows["input"]["psnr"] + 10 and rows["auto"]["ms"] > 0
    assert [float(row["ssim"]) for row in csv.DictReader((tmp_path / "t.csv").read_text().splitlines())] == [
        row["ssim"] for row in rows.values()
    ]
    sheet = np.asarray(Image.open(tmp_path / "compare.png"))
    assert sheet[40:400, 700:1200].mean() > 4 * sheet[40:400, :600].mean()


def test_a_chosen_frame_of_a_video(tmp_path):
    frames = [np.full((48, 64, 3), 10 * index, np.uint8) for index in range(8)]
    media.write_video(tmp_path / "in.mp4", frames)
    done = cli("compare", "in.mp4", "--frame", 6, "-m", "auto", cwd=tmp_path)
    assert abs(int(done.stdout.splitlines()[1].split()[2]) - 50) <= 1
    assert "no such frame" in cli("compare", "in.mp4", "--frame", 9, cwd=tmp_path).stderr
