import math

import numpy as np
import pytest
from scipy import ndimage, stats
from skimage import measure
from skimage import metrics as skimage

from rtenhance import Error, metrics
from rtenhance.metrics import naturalness
from tests.support import media

CLEAN = media.scene(200, 300).astype(np.uint8)
NOISY = media.shoot(CLEAN, np.random.default_rng(0), 9)
RAMP = (np.arange(20, dtype=np.uint8) * 4)[None].repeat(10, 0)


@pytest.mark.parametrize("colour", [True, False])
def test_paired_scores_match_scikit_image(colour):
    a, b = (NOISY, CLEAN) if colour else (NOISY[..., 0], CLEAN[..., 0])
    expected = skimage.structural_similarity(
        a, b, gaussian_weights=True, use_sample_covariance=False, channel_axis=2 if colour else None
    )
    assert metrics.ssim(a, b) == pytest.approx(expected)
    assert metrics.mse(a, b) == pytest.approx(skimage.mean_squared_error(a, b))
    assert metrics.psnr(a * np.uint16(257), b) == pytest.approx(skimage.peak_signal_noise_ratio(b, a))
    assert metrics.psnr(a, a) == math.inf


def test_single_picture_scores():
    assert metrics.entropy(NOISY[..., 0]) == pytest.approx(measure.shannon_entropy(NOISY[..., 0]))
    assert (metrics.mean(RAMP), metrics.std(RAMP)) == pytest.approx((38, 4 * math.sqrt(399 / 12)))
    assert metrics.mean(np.full((2, 2, 3), (0, 0, 100), np.uint8)) == pytest.approx(29.9)
    assert metrics.average_gradient(RAMP) == pytest.approx(4 / math.sqrt(2))


def test_loe_counts_swapped_pairs():
    assert metrics.loe(RAMP * 3, RAMP) == 0
    assert metrics.loe(255 - RAMP, RAMP) == 190  # all 200 pixels but the 10 of its own column


def test_vld_is_the_gain_in_visible_gradient():
    assert metrics.vld(RAMP * 3, RAMP) == pytest.approx(3)
    assert metrics.vld(RAMP // 4 + 200, RAMP) == 1  # no edge is visible


def test_flicker_ignores_a_fade():
    def frames(levels):
        return (np.full((8, 8), level, np.uint8) for level in levels)

    assert metrics.flicker(frames([10, 20, 30, 40])) == 0
    assert metrics.flicker(frames([10, 16, 10, 16])) == 6


@pytest.mark.parametrize("shape", [0.7, 1, 2])
def test_niqe_recovers_a_known_distribution(shape, rng):
    samples = stats.gennorm.rvs(shape, scale=3, size=400_000, random_state=rng)
    assert naturalness.fit_asymmetric(samples) == pytest.approx((shape, 0, 3, 3), rel=0.04, abs=0.1)


def test_niqe_is_the_distance_from_its_model(tmp_path, rng):
    grey = media.shoot(media.scene(768, 768)[..., 0], rng, 1)
    table = naturalness.features(np.rint(16 + grey / 255 * 219))
    covariance, away = np.cov(table, rowvar=False), np.full(36, 0.01)
    np.savez(model := tmp_path / "own.npz", mu_pris_param=table.mean(0), cov_pris_param=covariance)
    assert metrics.niqe(grey, model) < 1e-3 < 5 < metrics.niqe(ndimage.gaussian_filter(grey, 2), model)
    np.savez(model, mu_pris_param=table.mean(0) + away, cov_pris_param=8 * np.eye(36) - covariance)
    assert metrics.niqe(grey, model) == pytest.approx(np.linalg.norm(away) / 2, rel=1e-3)


@pytest.mark.parametrize(
    "call",
    [
        lambda: metrics.psnr(CLEAN, RAMP),
        lambda: metrics.ssim(RAMP, RAMP),
        lambda: metrics.mean(CLEAN / 255),
        lambda: metrics.niqe(CLEAN, "absent.npz"),
    ],
)
def test_wrong_arguments_are_errors_of_ours(call):
    with pytest.raises(Error):
        call()
