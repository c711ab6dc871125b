from urllib.parse import quote, unquote, urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtenhance.net.secrets import without_secrets
from rtenhance.net.urls import parse_url, shown


@given(
    st.text("ab1@#/%:?&4 é", min_size=1),
    st.sampled_from(["10.0.0.5:554/ch1", "cam.local", "cam/a?channel=1"]),
    st.booleans(),
)
def test_any_password_is_tried_and_never_shown(password, rest, encoded):
    url = f"rtsp://admin:{quote(password, '') if encoded else password}@{rest}"
    assert password in [unquote(urlsplit(attempt).password) for attempt in parse_url(url).attempts()]
    assert shown(url) == f"rtsp://admin:***@{rest}"


@pytest.mark.parametrize(
    "url",
    [
        "rtsp://10.0.0.5/user=admin&password=s3cret&channel=1",
        "http://cam/video.cgi?user=admin&pwd=s3cret",
        "srt://host:9000?passphrase=s3cret",
        "rtmp://host/live/s3cret",
        "srt://host:9000?streamid=read:cam:admin:s3cret",
        "srt://host:9000?mode=caller&streamid=#!::r=live,u=admin,s=s3cret",
        "http://cam/videostream.cgi?loginuse=admin&loginpas=s3cret",
        "http://cam/video?x=a&s3cret",
        "http://cam/video?s3cret==",
        "rtsp://cam/loginpas=s3cret&channel=1",
    ],
)
def test_secrets_outside_the_login_are_hidden(url):
    assert "s3cret" not in shown(url) and "***" in shown(url)
    assert url.startswith("rtmp") or "s3cret" not in without_secrets(f"cannot open {url}: refused")
    assert without_secrets(message := f"cannot open {shown(url)}: refused") == message


def test_harmless_values_are_shown():
    assert shown("rtsp://cam/live?channel=1&subtype=0&sig=abc") == "rtsp://cam/live?channel=1&subtype=0&sig=***"


@pytest.mark.parametrize(
    "typo",
    ["rtsp:/admin:s3cret@cam/1", "admin:s3cret@10.0.0.5/1", "(rtsp://admin:s3cret@x@cam)", "cam/a.cgi?p=s3cret"],
)
def test_mistyped_urls_are_hidden_too(typo):
    assert "s3cret" not in without_secrets(f"{typo} does not exist")


def test_names_with_colons_and_at_signs_are_left_alone():
    assert without_secrets("cam?.mp4 does not exist") == "cam?.mp4 does not exist"
    assert parse_url("cam1 23:59:01.mp4") is None
    assert parse_url("http://cam.local:8080/video@2x.mjpg").user is None
    assert without_secrets("23:59@home.mp4 is empty") == "23:59@home.mp4 is empty"
