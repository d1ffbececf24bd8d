"""Write the samples as files: python sample_data/write_samples.py [FOLDER]"""

import sys
from pathlib import Path

from volexplore import Volume, samples
from volexplore.io import save_volume

if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    folder.mkdir(parents=True, exist_ok=True)
    for name in samples.available():
        volume = samples.by_name(name)
        save_volume(folder / (f"{name}.vti" if volume.simulation else f"{name}.nii.gz"), volume)
    save_volume(
        folder / "phantom-truth.nii.gz", Volume(samples.phantom_truth(), samples.phantom().affine)
    )
