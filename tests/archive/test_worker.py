from rtenhance.archive.worker import Task, work


def test_a_file_that_grows_while_it_is_read_is_not_called_done(clip):
    def grow(_):
        with clip.open("ab") as file:
            file.write(bytes(8))

    task = Task(str(clip), "night.mp4", "night.mp4", str(clip.with_name("staged.mp4")), {"method": "none"}, 1, "")
    assert work(task)["status"] == "done"
    record = work(task, grow)
    assert record["status"] == "failed" and "changed while" in record["error"]
