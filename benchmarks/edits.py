"""What the exploration adds to a stroke on a scan of clinical size, beside the model's own time."""

import time
from unittest.mock import patch

import numpy as np

import volexplore as vx
from benchmarks.tools import print_table
from volexplore import boxes
from volexplore.exploration import answers, edits
from volexplore.exploration.backstage import perform, prepare_strokes
from volexplore.segmentation.strokes import Chances

SHAPE = (512, 512, 400)


def ball_of_chances(side):
    radius = np.linalg.norm(np.indices((side,) * 3, np.float32) - side / 2, axis=0)
    values = np.clip(128 + 40 * (0.45 * side - radius), 0, 255).astype(np.uint8)
    return Chances(boxes.box_of((100,) * 3, (100 + side,) * 3), values)


def milliseconds(found, edit):
    start = time.process_time()
    perform(found, edit)
    return f"{1000 * (time.process_time() - start):.0f}"


def main():
    image = np.random.default_rng(0).integers(0, 255, SHAPE, np.uint8)
    found = vx.explore(vx.Volume(image), "values", mask=None, method="plmp")
    prepare_strokes(found)
    rows = []
    for side in (64, 128, 256):
        stroke = np.array(
            [(100 + side // 2 + n, 100 + side // 2, 100 + side // 2) for n in range(20)]
        )
        steps = (edits.AddStroke(stroke), edits.AdjustStructure(size=0.5), edits.KeepSelection())
        with patch.object(answers.StructureFinder, "find", return_value=ball_of_chances(side)):
            rows.append((f"{side}³", *(milliseconds(found, edit) for edit in steps)))
    print_table(["Answer's box in 512 x 512 x 400", "Stroke, CPU ms", "Size", "Enter"], rows)
