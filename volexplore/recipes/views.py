"""The ways in which a recipe turns a volume into rows of features."""

from pydantic import Field

from volexplore.elements.settings import Settings
from volexplore.features.model import FeatureModel
from volexplore.records import Record


class View(Record):
    """One way of turning a volume into rows. Several steps can share it."""

    settings: Settings
    model: FeatureModel
    columns: int = Field(gt=0)

    @property
    def by_voxel(self) -> bool:
        return self.settings.elements in ("auto", "voxels", "sample")
