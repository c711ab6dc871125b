import pytest

import rtenhance
from rtenhance.runner.enhance_stage import EnhanceStage
from tests.support import media


@pytest.mark.parametrize("name", ["out.mp4", "out.y4m", "out.png"])
def test_a_file_that_appears_during_the_run_is_not_replaced(clip, monkeypatch, name):
    out, enhance = clip.with_name(name), EnhanceStage.enhance
    monkeypatch.setattr(EnhanceStage, "enhance", lambda *arguments: (out.write_text("mine"), enhance(*arguments)))
    with pytest.raises(rtenhance.OutputError, match="appeared"):
        rtenhance.run(clip, out, method="none", frames=1)
    assert out.read_text() == "mine" and media.names_in(clip.parent) == ["night.mp4", name]
