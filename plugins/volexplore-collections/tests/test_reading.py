import os
import shutil
import sys
from io import BytesIO

import numpy as np
import pytest
import soundfile
from PIL import Image
from scipy.spatial.distance import cdist
from volexplore_collections.opening import read
from volexplore_collections.reading import cache as caching
from volexplore_collections.reading import measuring
from volexplore_collections.reading import music as hearing
from volexplore_collections.reading import pictures as seeing

from volexplore import Cancelled, Progress, VolexploreError


def opened(path, kind=None, classes=None, on_step=None):
    return read(path, kind, classes, Progress(on_step))


def nearest_others(values):
    return (cdist(values, values) + 1e9 * np.eye(len(values))).argmin(axis=1)


@pytest.fixture
def few(pictures, tmp_path):
    return shutil.copytree(pictures / "discs", tmp_path / "few")


@pytest.fixture
def measured(monkeypatch):
    """The names of the pictures that are measured."""
    names = []
    measure = seeing.measure
    monkeypatch.setattr(seeing, "measure", lambda file: names.append(file.name) or measure(file))
    return names


def test_words_and_outlines_tell_shapes_and_colours_tell_colours(pictures):
    collection = opened(pictures)
    shapes = np.array([key.split("/")[0] for key in collection.keys])
    is_blue = np.array([int(key[-5]) % 2 for key in collection.keys])
    colours, outline, words = collection.aspects
    assert (is_blue[nearest_others(colours)] == is_blue).all()
    assert (shapes[nearest_others(outline)] == shapes).all()
    assert (shapes[nearest_others(words)] == shapes).all()


def test_a_bag_has_150_words(pictures):
    measures = [seeing.measure(file) for file in pictures.glob("*/0.jpg")]
    assert all(one["descriptors"].shape[1] == 128 for one in measures)
    bags = seeing.bags_of_words(measures, Progress())
    assert bags.shape == (3, 150) and np.count_nonzero(bags.sum(axis=0)) > 100
    np.testing.assert_allclose(bags.sum(axis=1), 1)


def test_exif_rotation_is_honoured(pictures, tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6  # to be turned clockwise
    with Image.open(pictures / "stripes/1.png") as picture:
        picture.transpose(Image.Transpose.ROTATE_90).save(tmp_path / "turned.png", exif=exif)
    turned = seeing.measure(tmp_path / "turned.png")
    assert Image.open(BytesIO(turned["thumbnail"])).size == (120, 90)
    for name, values in seeing.measure(pictures / "stripes/1.png").items():
        np.testing.assert_array_equal(turned[name], values)


def test_odd_pictures_open(tmp_path):
    Image.new("L", (1, 1)).save(tmp_path / "dot.png")
    Image.new("RGBA", (40, 3), (255, 0, 0, 0)).save(tmp_path / "clear.png")
    Image.new("CMYK", (30, 30), (0, 255, 255, 0)).save(tmp_path / "print.JPG")
    Image.fromarray(np.arange(0, 64_000, 40, np.uint16).reshape(40, 40)).save(tmp_path / "deep.tif")
    collection = opened(tmp_path)
    assert not collection.skipped and np.isfinite(collection.table).all()
    clear, deep, _, red = (np.asarray(Image.open(BytesIO(one))) for one in collection.thumbnails)
    assert clear.min() > 250 and abs(deep.mean() - 127) < 3 and red[0, 0, 0] > 200 > red[0, 0, 1]


def test_unreadable_files_are_listed_and_skipped(few):
    (few / "cut.png").write_bytes((few / "1.png").read_bytes()[:200])
    (few / "text.jpg").write_text("no picture")
    (few / "empty.jpg").touch()
    (few / "phone.heic").write_text("heic")
    (few / "gone.jpg").symlink_to("nowhere")
    (few / "._1.png").write_text("a hidden companion")
    (few / "song.mp3").touch()
    for _ in ("measured", "cached"):
        collection = opened(few)
        assert len(collection) == 6 and "tracks (1)" in collection.notices[0]
        reasons = dict(collection.skipped)
        assert list(reasons) == ["cut.png", "empty.jpg", "gone.jpg", "phone.heic", "text.jpg"]
        assert "truncated" in reasons["cut.png"] and "not a picture" in reasons["text.jpg"]
    with pytest.raises(VolexploreError, match=r"no tracks .* song.mp3: it is empty"):
        opened(few, "music")


def test_only_changed_files_are_measured_again(few, measured):
    first = opened(few)
    measured.clear()
    np.testing.assert_array_equal(opened(few).table, first.table)
    assert not measured
    Image.new("RGB", (50, 50), "green").save(few / "1.png")
    (few / "2.png").unlink()
    second = opened(few)
    assert measured == ["1.png"] and len(second) == 5
    assert (
        second.thumbnails[0] == first.thumbnails[0] and second.thumbnails[1] != first.thumbnails[1]
    )


def test_a_damaged_or_unwritable_cache_only_costs_time(few, cache):
    first = opened(few)
    for file in cache.glob("*/*/*"):
        file.write_bytes(file.read_bytes()[:99])
    np.testing.assert_array_equal(opened(few).table, first.table)
    shutil.rmtree(cache)
    cache.touch()
    np.testing.assert_array_equal(opened(few).table, first.table)


def test_the_cache_is_bounded(few, music, cache, monkeypatch):
    opened(few)
    monkeypatch.setattr(caching, "_MOST_BYTES", 1000)
    opened(music)
    assert len(list(cache.glob("*/*"))) == 1 and len(list(cache.glob("*/*/*"))) == 12 + 1


def test_cancelling_keeps_what_was_measured(few, measured):
    progress = Progress(lambda _, fraction: fraction >= 0.5 and progress.cancel())
    with pytest.raises(Cancelled):
        read(few, None, None, progress)
    assert len(measured) == 3
    assert len(opened(few)) == len(measured) == 6


def test_processes_give_the_same_and_outlive_a_crash(tmp_path, monkeypatch):
    (tmp_path / "crashing.py").write_text(
        "import os\n"
        "def measure(name):\n"
        "    return os._exit(1) if name == 'crash' else {'value': int(name), 'process': os.getpid()}\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(measuring, "_CORES", 2)
    monkeypatch.setattr(measuring, "_FILES_A_PROCESS", 1)
    from crashing import measure

    one, word, crash, four = measuring.outcomes_of(measure, ["1", "word", "crash", "4"])
    assert (one["value"], four["value"]) == (1, 4) and one["process"] != os.getpid()
    assert "invalid literal" in word and "crash" in crash

    monkeypatch.setattr(measuring, "_prepare", sys.exit)  # no process comes to work
    outcomes = list(measuring.outcomes_of(measure, ["1", "2"]))
    assert outcomes == [{"value": value, "process": os.getpid()} for value in (1, 2)]


def test_tracks_are_alike_whatever_their_format(music):
    collection = opened(music)
    kinds = np.array([title.split()[0] for title in collection.titles])
    assert len(collection) == 12 and (kinds[nearest_others(collection.table)] == kinds).all()
    np.testing.assert_allclose(collection.seconds, 2, atol=0.1)


@pytest.mark.parametrize(("tempo", "rate"), [(80, 8000), (120, 44_100), (150, 22_050)])
def test_tempo_and_level_are_those_of_a_metronome(tempo, rate, tmp_path):
    time = np.arange(8 * rate) / rate
    ticks = 0.5 * np.sin(2 * np.pi * 1000 * time) * np.exp(-60 * (time % (60 / tempo)))
    soundfile.write(tmp_path / "loud.wav", np.column_stack([ticks, ticks]), rate, "FLOAT")
    soundfile.write(tmp_path / "soft.wav", ticks / 10, rate, "FLOAT")
    loud, soft = (hearing.measure(tmp_path / name) for name in ("loud.wav", "soft.wav"))
    assert 100 * 2 ** loud["rhythm"][0] == pytest.approx(tempo, rel=0.02)
    assert loud["loudness"][0] - soft["loudness"][0] == pytest.approx(np.log(100))
    np.testing.assert_allclose(loud["timbre"], soft["timbre"], atol=0.1)


def test_odd_tracks_open_with_their_titles(tmp_path):
    soundfile.write(tmp_path / "silence.wav", np.zeros(4000), 8000)
    soundfile.write(tmp_path / "click.wav", [0.5], 8000)
    soundfile.write(tmp_path / "nothing.wav", [], 8000)
    (tmp_path / "words.flac").write_text("no sound")
    with soundfile.SoundFile(tmp_path / "long.flac", "w", 4000, 6) as sound:
        sound.title = "Two\nlines"
        sound.artist = "Zoë"
        sound.write(np.full((50 * 4000, 6), 0.1))
    collection = opened(tmp_path)
    assert collection.titles == ["click", "Zoë - Two lines", "silence"]
    assert collection.seconds[1] == 50 and np.isfinite(collection.table).all()
    assert [key for key, _ in collection.skipped] == ["nothing.wav", "words.flac"]


def test_a_tables_classes_come_from_text_or_from_a_named_column(tmp_path):
    rows = [f"{n},{1e6 * (n % 3)},{n % 2},{'ab'[n // 3]}" for n in range(6)]
    (tmp_path / "t.csv").write_text("\n".join(["length,mass,sex,species", *rows]))
    by_text = opened(tmp_path / "t.csv")
    assert by_text.classes == tuple("aaabbb") and by_text.keys[5] == "row 6"
    np.testing.assert_allclose(by_text.table.std(axis=0), 3**-0.5, rtol=1e-5)
    by_column = opened(tmp_path / "t.csv", classes="sex")
    assert by_column.classes == ("sex 0", "sex 1") * 3 and by_column.table.shape == (6, 2)
    with pytest.raises(VolexploreError, match="'age'"):
        opened(tmp_path / "t.csv", classes="age")
