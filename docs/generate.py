"""Regenerates reference.md and the README's picture: `make docs`."""

import itertools
from pathlib import Path

import click
import numpy as np
from PIL import Image, ImageDraw, ImageFont

import rtenhance
from rtenhance.cli import rtenhance as commands
from rtenhance.cli.options import GroupedCommand
from rtenhance.config.pipeline_file import shipped
from rtenhance.config.settings import settings_of
from rtenhance.methods import NAMES, method_named, summary_of
from rtenhance.tools.launch_scene import launch_frames
from rtenhance.tools.night_scene import night_frames

HERE = Path(__file__).parent
OPENING = """\
# Reference

To look up an option or a parameter, find its command or method below, or ask:

    rtenhance run --help
    rtenhance methods auto

`make docs` generates this page from the code.
"""
PIPELINE_FILES = """\
## Pipeline files

A TOML file of options, read by `--pipeline FILE`. Flags beat the file, which beats the defaults; `--no-show` and
the like undo a switch, and another `--method` sets the file's parameters aside.

```toml
version = 1                  # of the format
source = "${CAMERA_URL}"     # ${NAME} and ${NAME:-default} come from the environment; $$ is a dollar
output = ['rec/%Y%m%d.mp4']  # any option of `run`, with dashes or underscores
segment = "10m"
method = "auto"

[parameters]                 # what --set takes
denoise = 0.8

[features]                   # what --feature takes, in order
PixelFormat = "Mono16"
```

Relative paths start from the working folder. Put Windows paths in single quotes. The file may be UTF-8 or UTF-16.
Keys and choices may have any letter case, and a leading `~/` is the home folder. A `[fields]` table
[describes a frame header](sensor-data.md#fields-in-a-header).
"""


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join("| " + " | ".join(str(cell).replace("|", "\\|") for cell in line) + " |\n" for line in lines)


def reference():
    parts, described = [OPENING], set()
    for name, command in commands.commands.items():
        context = click.Context(command, info_name=f"rtenhance {name}")
        records = [
            record
            for option in command.params
            if isinstance(option, click.Option) and (record := option.get_help_record(context))
        ]
        usage = command.get_usage(context).removeprefix("Usage: ")
        parts.append(f"## `{name}`\n\n`{usage}`: {command.get_short_help_str(200)}\n")
        sections = command.sections(context) if isinstance(command, GroupedCommand) else {"Option": records}
        for heading, section in sections.items():
            unseen = [each for each in section if each in records and each not in described]
            if new := [(f"`{flags}`", " ".join(text.split())) for flags, text in unseen]:
                parts.append(table([heading, ""], new))
        if shared := [
            f"`{flags.split(', ')[-1].split()[0]}`" for flags, text in records if (flags, text) in described
        ]:
            parts.append(f"As above: {', '.join(shared)}.\n")
        described.update(records)
    parts.append(
        "## Parameters\n\nGiven as `--set NAME=VALUE`, under `[parameters]`, or as keywords in the library.\n"
    )
    for name in NAMES:
        settings = settings_of(method_named(name).parameters_type).values()
        rows = [
            (
                f"`{each.name}`",
                "" if each.default is None else str(each.default).lower(),
                each.rule.allowed,
                each.rule.help,
            )
            for each in settings
        ]
        parts += [f"### `{name}`\n\n{summary_of(name)}\n", table(["Name", "Default", "Range", ""], rows)]
    purposes = [
        (f"`{name}`", file.read_text("utf-8").partition("\n")[0].removeprefix("# ").partition(":")[0].rstrip("."))
        for name, file in shipped().items()
    ]
    return "\n".join([*parts, PIPELINE_FILES, table(["Shipped, for `--pipeline NAME`", ""], purposes)])


def labelled(pictures, width):
    """Side by side, each under its name."""
    tiles = []
    for name, picture in pictures.items():
        tile = Image.fromarray(picture).convert("RGB")
        tile = tile.resize((width, width * tile.height // tile.width), Image.Resampling.LANCZOS)
        ImageDraw.Draw(tile).text(
            (8, 6), name, "white", ImageFont.load_default(18), stroke_width=2, stroke_fill="black"
        )
        tiles.append(tile)
    return Image.fromarray(np.hstack(tiles))


def night():
    enhancer = rtenhance.Enhancer()
    for rgb in itertools.islice(night_frames(), 50, 76):
        enhanced = enhancer(rgb[..., ::-1])[..., ::-1]
    gamma, clahe = np.uint8(255 * (rgb / 255) ** (1 / 2.2)), rtenhance.enhance(rgb[..., ::-1], "clahe")[..., ::-1]
    return labelled({"input": rgb, "gamma 2.2": gamma, "CLAHE": clahe, "auto": enhanced}, 440)


def launch():
    enhancer = rtenhance.Enhancer(fps=50)
    for counts in launch_frames(280):
        enhanced = enhancer(counts)
    low, high = counts[counts > 0].min(), counts.max()
    stretched = np.uint8(((counts.astype(float) - low) / (high - low)).clip(0, 1) * 255)
    return labelled(
        {"min-max": stretched, "min-max + CLAHE": rtenhance.enhance(stretched, "clahe"), "infrared": enhanced}, 586
    )


if __name__ == "__main__":
    (HERE / "reference.md").write_text(reference(), "utf-8")
    night().save(HERE / "before-after.jpg", quality=90)
    launch().save(HERE / "theodolite.jpg", quality=90)
