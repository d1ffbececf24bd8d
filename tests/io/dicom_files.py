"""DICOM series of the phantom."""

import numpy as np
import pydicom
from pydicom import uid

from tests.io.phantom import LPS, OBLIQUE, VALUES


def image(plane, affine, k, series, **attributes):
    """One slice: `plane` is (i, j), and lies at index `k` of the RAS `affine`."""
    lps, dataset = LPS @ affine, pydicom.Dataset()
    spacing = np.linalg.norm(lps[:3, :2], axis=0)
    dataset.file_meta = pydicom.dataset.FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    dataset.update(
        {
            "SOPClassUID": uid.CTImageStorage,
            "SOPInstanceUID": uid.generate_uid(),
            "StudyInstanceUID": "1.2.3",
            "FrameOfReferenceUID": "1.2.4",
            "SeriesInstanceUID": f"1.2.5.{series}",
            "SeriesNumber": series,
            "Modality": "CT",
            "ImagePositionPatient": (lps @ [0, 0, k, 1])[:3].round(6).tolist(),
            "ImageOrientationPatient": (lps[:3, :2] / spacing).T.ravel().round(9).tolist(),
            "PixelSpacing": spacing[::-1].round(6).tolist(),
            "SliceThickness": 5,
            "Rows": plane.shape[1],
            "Columns": plane.shape[0],
            "SamplesPerPixel": 1,
            "PhotometricInterpretation": "MONOCHROME2",
            "BitsAllocated": 8 * plane.itemsize,
            "BitsStored": 8 * plane.itemsize,
            "HighBit": 8 * plane.itemsize - 1,
            "PixelRepresentation": int(plane.dtype.kind == "i"),
            "PixelData": plane.T.tobytes(),
            **attributes,
        }
    )
    return dataset


def write_series(folder, values=VALUES, affine=OBLIQUE, places=None, series=1, edit=None, tag=""):
    """File names and instance numbers are both out of order. Returns `folder`."""
    folder.mkdir(exist_ok=True)
    count = values.shape[2]
    names, numbers = (np.random.default_rng(seed).permutation(count) for seed in (1, 2))
    for k, place in enumerate(range(count) if places is None else places):
        dataset = image(values[..., k], affine, place, series, InstanceNumber=int(numbers[k]))
        if edit:
            edit(dataset, k)
        dataset.save_as(folder / f"{series}{tag}-{names[k]}.dcm", enforce_file_format=True)
    return folder


def item(**attributes):
    (dataset := pydicom.Dataset()).update(attributes)
    return dataset


def write_enhanced(path):
    """One file with the slices from last to first, rescaled by 2 and 1. Returns its dataset."""
    dataset = image(VALUES[..., 0], OBLIQUE, 0, 1, NumberOfFrames=13)
    dataset.SOPClassUID = uid.EnhancedCTImageStorage
    dataset.PixelData = VALUES.T[::-1].tobytes()
    dataset.SharedFunctionalGroupsSequence = [
        item(
            PlaneOrientationSequence=[
                item(ImageOrientationPatient=dataset.ImageOrientationPatient)
            ],
            PixelMeasuresSequence=[item(PixelSpacing=dataset.PixelSpacing)],
            PixelValueTransformationSequence=[item(RescaleSlope=2, RescaleIntercept=1)],
        )
    ]
    places = [(LPS @ OBLIQUE @ [0, 0, k, 1])[:3].round(6).tolist() for k in range(12, -1, -1)]
    dataset.PerFrameFunctionalGroupsSequence = [
        item(PlanePositionSequence=[item(ImagePositionPatient=place)]) for place in places
    ]
    del dataset.ImageOrientationPatient, dataset.PixelSpacing, dataset.ImagePositionPatient
    dataset.save_as(path, enforce_file_format=True)
    return dataset
