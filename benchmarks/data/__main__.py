import argparse
import sys
from pathlib import Path

from benchmarks.data import DATA, FETCHED, public_files
from benchmarks.data.fetching import GITHUB, credits_of, gather, is_right


def main(arguments=None):
    parser = argparse.ArgumentParser(
        "python -m benchmarks.data", description="Fetch the public evaluation data."
    )
    parser.add_argument("starts", nargs="*", metavar="START", help="only names that start so")
    parser.add_argument("--from", dest="folder", type=Path, help="copy them from this folder")
    parser.add_argument("--to", dest="target", type=Path, help=f"in place of {FETCHED}")
    parser.add_argument("--host", default=GITHUB, help="a mirror with GitHub's paths")
    given = parser.parse_args(arguments)
    files = public_files()
    wanted = [file for file in files if file.name.startswith(tuple(given.starts) or "")]
    if not wanted:
        parser.error(f"no file's name starts with {' or '.join(given.starts)}")
    if given.folder and not given.folder.is_dir():
        parser.error(f"{given.folder} is not a folder")

    target = given.target or DATA
    if given.target or DATA == FETCHED:
        target.mkdir(parents=True, exist_ok=True)
        (target / "CREDITS.txt").write_text(credits_of(files), "utf-8")
        outcomes = gather(wanted, target, given.folder, given.host)
    else:  # the folder beside the checkout is not ours to write
        outcomes = (
            (file, None if is_right(target / file.name, file) else "missing or changed")
            for file in wanted
        )

    right = 0
    for file, fault in outcomes:
        right += fault is None
        if fault:
            print(f"{file.name}: {fault}", file=sys.stderr)
        elif sys.stdout.isatty():
            print(f"{right} of {len(wanted)}", end="\r", flush=True)
    print(f"{right} of {len(wanted)} files are in {target}, with the right checksums.")
    return int(right < len(wanted))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except OSError as error:
        sys.exit(str(error))
