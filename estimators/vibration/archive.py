"""The `.npz` container of a reference: written reproducibly, read without trust."""

import io
import zipfile
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.vibration.arrays import Complexes, Floats

NEWEST_FORMAT = 2
LARGEST_BYTES = 64 * 2**20
# Within these bounds no product in the test can overflow.
LARGEST, SMALLEST = 1e20, 1e-20


class BadReference(ValueError):  # noqa: N818
    """The bytes are no reference that this version can use."""


def write_archive(**arrays: ArrayLike) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, value in arrays.items():
            # A bare ZipInfo carries a fixed date, where `numpy.savez` would record the time.
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                np.lib.format.write_array(member, np.asarray(value, order="C"), allow_pickle=False)
    return content.getvalue()


class Archive:
    """Hands out checked arrays. Axes are named, and axes of one name must agree in length."""

    def __init__(self, content: bytes) -> None:
        self._lengths: dict[str, int] = {}
        try:
            self._arrays = _unpack(content)
        except Exception as error:  # a damaged file can fail anywhere in zipfile or NumPy
            raise BadReference(f"it is not a readable .npz file ({error})") from None
        if "format" not in self._arrays:
            raise BadReference("it is an .npz file, but not a vibration reference")
        self.format = self.count("format")
        if not 1 <= self.format <= NEWEST_FORMAT:
            raise BadReference(f"it has format {self.format}; upgrade Brinkwatch to read it")

    def array(self, name: str, kind: str, *axes: str) -> NDArray[Any]:
        """`kind` is NumPy's letter for the type."""
        array = self._arrays.get(name)
        if array is None:
            raise BadReference(f"it lacks {name}")
        if array.dtype.kind != kind or array.ndim != len(axes):
            raise BadReference(f"its {name} has the wrong type or shape")
        for axis, length in zip(axes, array.shape, strict=True):
            if self._lengths.setdefault(axis, length) != length:
                raise BadReference(f"its {name} does not fit the rest")
        if kind in "fc" and not np.all(np.abs(array) <= LARGEST):
            raise BadReference(f"its {name} holds numbers out of range")
        return array

    def floats(self, name: str, *axes: str) -> Floats:
        return self.array(name, "f", *axes).astype(np.float64, order="C")

    def positive(self, name: str, *axes: str) -> Floats:
        array = self.floats(name, *axes)
        if not array.size or array.min() < SMALLEST:
            raise BadReference(f"its {name} must be above zero")
        return array

    def complexes(self, name: str, *axes: str) -> Complexes:
        return self.array(name, "c", *axes).astype(np.complex128, order="C")

    def covariance(self, name: str, axis: str, each: str | None = None) -> Floats:
        """With `each`, a stack of them along that axis."""
        matrix = self.floats(name, *([each] if each else []), axis, axis)
        values = np.linalg.eigvalsh(matrix)
        negative = values.size and np.any(values[..., 0] < -1e-10 * abs(values[..., -1]))
        if negative or not np.array_equal(matrix, matrix.swapaxes(-1, -2)):
            raise BadReference(f"its {name} is not a covariance")
        return matrix

    def count(self, name: str) -> int:
        if (count := int(self.array(name, "i"))) < 0:
            raise BadReference(f"its {name} is negative")
        return count

    def choice(self, name: str, *choices: str) -> str:
        if (text := str(self.array(name, "U"))) not in choices:
            raise BadReference(f"its {name} is {text!r}, which this version does not know")
        return text


def _unpack(content: bytes) -> dict[str, NDArray[Any]]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > LARGEST_BYTES:
            raise ValueError(f"it unpacks to more than {LARGEST_BYTES // 2**20} MiB")
        return {
            name.removesuffix(".npy"): np.lib.format.read_array(
                io.BytesIO(archive.read(name)), allow_pickle=False
            )
            for name in archive.namelist()
        }
