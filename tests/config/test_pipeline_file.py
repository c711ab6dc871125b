import pytest

from rtenhance import UsageError
from rtenhance.config.pipeline_file import shipped, to_toml
from rtenhance.methods import parameters_for
from rtenhance.runner.jobs import make_job

TEXT = """version = 1
source = '${FOOTAGE}/門口.mp4'
output = 'a.mp4'
side-by-side = true
segment = "10m"

[parameters]
max_gain = 4
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.setenv("FOOTAGE", "night")

    def load(text, encoding="utf-8", parameters=None, **options):
        (tmp_path / "p.toml").write_bytes(text.encode(encoding))
        return make_job({"pipeline": tmp_path / "p.toml", **options}, parameters or {})

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_reads_the_same_however_it_was_saved(load, encoding, newline):
    job = load(TEXT.replace("\n", newline), encoding)
    assert (job.reading.source, job.writing.output, job.writing.side_by_side, job.writing.segment) == (
        "night/門口.mp4",
        ("a.mp4",),
        True,
        600,
    )
    assert job.enhancing.parameters == {"max_gain": 4}


def test_flags_beat_the_file(load, monkeypatch):
    monkeypatch.delenv("FOOTAGE")
    job = load(TEXT, source="b.mp4", side_by_side=False, parameters={"max_gain": 9})
    assert (job.reading.source, job.writing.side_by_side, job.writing.segment, job.enhancing.parameters) == (
        "b.mp4",
        False,
        600,
        {"max_gain": 9},
    )
    assert load(TEXT, source="b.mp4", method="none").enhancing.parameters == {}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("output", "outptu", "did you mean 'output'"),
        ("max_gain", "maxgain", "did you mean 'max_gain'"),
        ("[parameters]", "", r"move it below \[parameters\]"),
        ("max_gain", "crf", r"move it above \[parameters\]"),
        ("version = 1", "version = 2", "upgrade rtenhance"),
        ("FOOTAGE", "UNSET_NAME", "UNSET_NAME is not set"),
        ("'a.mp4'", r'"C:\new\test.mp4"', "single quotes"),
        ("'a.mp4'", "a.mp4", "line 3"),
        ('"10m"', '"soon"', "segment must be a time"),
    ],
)
def test_mistakes_name_their_cure(load, old, new, message):
    with pytest.raises(UsageError, match=message):
        load(TEXT.replace(old, new))


def test_a_legacy_code_page_is_refused(load):
    with pytest.raises(UsageError, match="save it as UTF-8"):
        load(TEXT, "gbk")


def test_a_saved_job_comes_back_with_its_secrets_from_the_environment(load, monkeypatch):
    job = make_job(
        {"source": "rtsp://admin:s3cret@cam/1", "output": "${x} $5.mp4", "crf": 0, "token": "s3cret"},
        {"denoise": 2.0},
    )
    assert "s3cret" not in to_toml(job)
    monkeypatch.setenv("RTENHANCE_PASSWORD", "s3cret")
    assert load(to_toml(job), token="s3cret") == job


def test_each_hidden_value_of_a_query_gets_its_own_variable(load, monkeypatch):
    job = make_job({"source": "http://cam/a.cgi?login-use=s3cret1&loginpas=s3cret2&channel=1"}, {})
    assert "s3cret" not in to_toml(job)
    monkeypatch.setenv("RTENHANCE_PASSWORD_LOGIN_USE", "s3cret1")
    monkeypatch.setenv("RTENHANCE_PASSWORD", "s3cret2")
    assert load(to_toml(job)) == job


@pytest.mark.parametrize("name", shipped())
def test_shipped_pipelines_are_valid(name, monkeypatch):
    monkeypatch.setenv("CAMERA_URL", "rtsp://cam/1")
    monkeypatch.setenv("SENSOR", "tcp://cam:1")
    job = make_job({"pipeline": name}, {})
    assert parameters_for(job.enhancing.method, job.enhancing.parameters)


def test_an_unknown_name_suggests_a_shipped_one():
    with pytest.raises(UsageError, match="did you mean 'webcam'"):
        make_job({"pipeline": "webcan"}, {})
