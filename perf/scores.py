"""Scores that forgive a difference in brightness, which is a matter of taste."""

import cv2
import numpy as np

from rtenhance import metrics


def grey(bgr):
    return cv2.cvtColor(bgr.astype(np.float32), cv2.COLOR_BGR2GRAY) if bgr.ndim == 3 else bgr.astype(np.float32)


def _not_washed_out(truth):
    """A reference is one longer exposure, which washes out what was lit. Copying that must earn nothing."""
    return cv2.blur(grey(truth), (15, 15)) < 190


def psnr(result, truth):
    errors = (result.astype(np.float32) - truth)[_not_washed_out(truth)]
    return 10 * np.log10(255**2 / np.mean(errors**2))


def ssim(result, truth):
    """Over the same part: elsewhere the result is given the reference's pixels, which score 1."""
    part = _not_washed_out(truth)
    return 1 - (1 - metrics.ssim(np.where(part[..., None], result, truth), truth)) / part.mean()


def matched_psnr(result, truth):
    """After one gain has made the means equal."""
    part = _not_washed_out(truth)
    return psnr(cv2.convertScaleAbs(result, alpha=truth[part].mean() / max(result[part].mean(), 1)), truth)


def _relit(result, truth, size):
    """The gain that gives each part of the result its true brightness."""
    return (cv2.GaussianBlur(truth, (0, 0), size) + 3) / (cv2.GaussianBlur(result, (0, 0), size) + 3)


def vivid_kept(result, truth):
    """How much of their CIELAB chroma the colours with more than 20 of it keep. NaN if there are hardly any."""
    relit = result * _relit(grey(result), grey(truth), 3)[..., None]
    ours, true = (
        cv2.cvtColor(np.float32(each / 255).clip(0, 1), cv2.COLOR_BGR2Lab)[..., 1:] for each in (relit, truth)
    )
    chosen = (np.hypot(true[..., 0], true[..., 1]) > 20) & _not_washed_out(truth)
    return (
        np.vdot(ours[chosen], true[chosen]) / np.vdot(true[chosen], true[chosen])
        if chosen.mean() > 0.01
        else np.nan
    )


def detail_psnr(result, truth):
    """Of luma, with the tone curve and the local light taken back out, so that noise, blur and ghosts remain."""
    ours, true = grey(result), grey(truth)
    straight = np.polynomial.Polynomial.fit(ours[::4, ::4].ravel().astype(float), true[::4, ::4].ravel(), 4)(ours)
    straight = straight.clip(0, 255).astype(np.float32)
    return -10 * np.log10(np.mean((straight * _relit(straight, true, 16) - true) ** 2) / 255**2)
