"""What a file is when no reader takes it, and what its owner can do."""

from pathlib import Path

from volexplore.io.text import wide_encoding

SURFACE = (
    "it holds a surface, not a volume. Open the image or the volume mesh that it was made from, "
    "or turn it into a label map in 3D Slicer."
)
_BIO_FORMATS = "Convert it to OME-TIFF with Bio-Formats (bfconvert, or Fiji)."
_PARAVIEW = "Open it in ParaView, and save it as .vti, .vtu or .vtkhdf."
_UNPACK = "Unpack it, and open what it holds."
_FETCH = "The data itself has not been fetched:"
# (what it is, the way out, its endings, how it starts)
_KNOWN: tuple[tuple[str, str, str, tuple[bytes, ...]], ...] = (
    ("a Git LFS pointer", f"{_FETCH} run git lfs pull.", "", (b"version https://git-lfs",)),
    ("a git-annex pointer", f"{_FETCH} run git annex get.", "", (b"/annex/objects/",)),
    ("a web page", "Its download may have failed.", ".html .htm",
     (b"<!DOCTYPE html", b"<!doctype html", b"<html")),
    ("HDF4", "Convert it with h4toh5.", ".h4 .hdf4", (b"\x0e\x03\x13\x01",)),
    ("GRIB", "Convert it with cdo -f nc4 copy.", ".grib .grb .grib2 .grb2", (b"GRIB",)),
    ("FITS", "Read it with astropy, and save the array as .npy.", ".fits .fit .fts", (b"SIMPLE  =",)),
    ("a MATLAB file", "Save it with -v7.3, which is HDF5.", ".mat", (b"MATLAB 5.0",)),
    ("AmiraMesh", "Export it as NIfTI or TIFF.", ".am .amiramesh", (b"# AmiraMesh", b"# Avizo")),
    ("ECAT", "Convert it to NIfTI with dcm2niix.", ".v", (b"MATRIX7",)),
    ("Interfile", "Convert it to NIfTI with medcon.", ".hv .h33", (b"!INTERFILE",)),
    ("an MRtrix image", "Convert it to NIfTI with mrconvert.", ".mif .mih .mif.gz", (b"mrtrix image",)),
    ("a Bruker image", "Convert it to NIfTI with brkraw.", "2dseq", ()),
    ("a Scanco image", "Export it as DICOM or TIFF.", ".isq .aim", (b"CTDATA-HEADER",)),
    ("a tractogram", "Open the image that it was made from.", ".trk .tck", (b"TRACK\0", b"mrtrix tracks")),
    ("a Gatan image", _BIO_FORMATS, ".dm3 .dm4", ()),
    ("an Olympus image", _BIO_FORMATS, ".oib .oif .oir .vsi .ets", (b"OLYMPUSRAW",)),
    ("a Zeiss AxioVision or Xradia image", _BIO_FORMATS, ".zvi .txm .txrm", ()),
    ("an ICS image", _BIO_FORMATS, ".ics .ids", ()),
    ("a DeltaVision or SlideBook image", _BIO_FORMATS, ".dv .r3d .sld", ()),
    ("SEG-Y", "Read it with segyio, and save the array as .npy.", ".sgy .segy", ()),
    ("OpenVDB", _PARAVIEW, ".vdb", (b" BDV\0\0\0\0",)),
    ("an Exodus mesh", _PARAVIEW, ".e .exo .ex2 .exii", ()),
    ("CGNS", _PARAVIEW, ".cgns", ()),
    ("an OpenFOAM case", "Convert it with foamToVTK.", ".foam .openfoam", ()),
    ("an EnSight case", _PARAVIEW, ".case .encas", ()),
    ("a Tecplot file", _PARAVIEW, ".plt .szplt .tec", (b"#!TDV", b"TITLE", b"VARIABLES")),
    ("a Gmsh or Fluent mesh", _PARAVIEW, ".msh .cas", (b"$MeshFormat",)),
    ("a VTK tree of grids", "Resample it to an image in ParaView, and save that as .vti.",
     ".vthb .vth .htg", ()),
    ("a Gaussian cube", _PARAVIEW, ".cube .cub", ()),
    ("a video", "Split it into a folder of PNGs with ffmpeg.", ".mp4 .avi .mov .mkv .webm .mpg", ()),
    ("a picture of another kind than PNG, JPEG, BMP and TIFF", "Save it as one of those.",
     ".gif .webp .heic .avif .jp2 .exr .psd .svg .pgm .ppm", (b"GIF89a", b"GIF87a")),
    ("a PDF document", "Open the image file that it shows.", ".pdf", (b"%PDF-",)),
    ("a tar, 7z or RAR archive", _UNPACK, ".tar .tar.gz .tgz .tar.bz2 .tar.xz .7z .rar",
     (b"7z\xbc\xaf", b"Rar!\x1a")),
    ("a table", "Lay it out with volexplore project, or read it with read_table.", ".csv .tsv", ()),
    ("a spreadsheet", "Save it as CSV, and lay that out with volexplore project.", ".xlsx .xls .ods", ()),
    ("a pickle, which could run any code", "Save its array as .npy.", ".pkl .pickle .pt .pth", ()),
    ("a volexplore project", "Open it with open_project, or in the window.", ".volx", ()),
    ("a volexplore recipe", "Use it with volexplore apply or open_recipe.", ".recipe", ()),
    ("a 3D Slicer scene", "Save its volume from Slicer as NRRD.", ".mrb .mrml", ()),
    ("an ITK-SNAP workspace", "Open the image that it refers to.", ".itksnap", ()),
    ("a compressed file", _UNPACK, ".gz .bz2 .xz .zst", (b"\x1f\x8b\x08", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")),
)  # fmt: skip
_SURFACES = (".stl", ".obj", ".ply", ".off", ".vtp", ".pvtp", ".gii", ".glb", ".gltf", ".3mf")


def by_content(path: Path) -> str | None:
    """Why a file with this start is refused, whatever its ending. Compression alone is no reason."""
    head = _head(path)
    for what, advice, _, starts in _KNOWN[:-1]:
        if head.startswith(starts):
            return f"it is {what}, which is not read as a volume. {advice}"
    return None


def by_ending(path: Path) -> str | None:
    name = path.name.lower()
    if name.endswith(_SURFACES):
        return SURFACE
    for what, advice, endings, starts in _KNOWN:
        if name.endswith(tuple(endings.split())) or _head(path).startswith(starts):
            return f"it is {what}, which is not read as a volume. {advice}"
    return None


def is_text(path: Path) -> bool:
    """Whether it is lines of writing, and so not raw voxels."""
    head = _head(path)
    if head.startswith((b"\xff\xfe", b"\xfe\xff")):
        head = head.decode(wide_encoding(head) or "utf-16", errors="replace").encode()
    if any(byte < 32 and byte not in b"\t\r\n" for byte in head):
        return False
    written = sum(chr(byte).isalnum() for byte in head if byte < 128)
    has_words = b"\n" in head or head.count(b" ") > len(head) / 20
    return has_words and written > len(head) / 5


def _head(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(1024)
