import pytest

from sensors.logs import LogOptions, open_log


@pytest.fixture
def read(tmp_path):
    def read(*contents, name="log.csv", **options):
        paths = [tmp_path / f"{index}{name}" for index in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with open_log(paths, LogOptions(**options)) as log:
            read.log, read.notes = log, "\n".join(log.notes).replace(str(tmp_path), "")
            return list(log)

    return read
