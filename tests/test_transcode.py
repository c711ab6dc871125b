"""The main job, from the command line. `make test-arm` runs this too."""

import json

import numpy as np

from tests.support import media


def test_a_dark_noisy_clip_comes_out_bright_and_clean_with_its_sound(tmp_path, rng):
    scene = media.scene(180, 320, 16)
    source = media.write_video(tmp_path / "in.mp4", [media.shoot(scene, rng) for _ in range(20)], sound=["aac"])
    assert media.cli("run", source, "-o", tmp_path / "out.mp4", "--report", tmp_path / "r.json").returncode == 0
    before, after = (
        media.read_frames(path)[-1].to_ndarray(format="gray") for path in (source, tmp_path / "out.mp4")
    )

    def unexplained(picture):
        return 1 - np.corrcoef(picture.ravel(), (scene @ [0.11, 0.59, 0.3]).ravel())[0, 1]

    assert after.mean() > 4 * before.mean() and unexplained(after) < unexplained(before) / 2
    assert json.loads((tmp_path / "r.json").read_text())["frames_out"] == 20
    assert media.sound_codecs(tmp_path / "out.mp4") == ["aac"]
