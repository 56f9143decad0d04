import pytest
from hypothesis import settings

from microrobot_core.rig import load_rig

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def custom_rig(tmp_path):
    """Makes a rig from the YAML of the keys that differ from the shipped one."""

    def make(text):
        path = tmp_path / "custom_rig.yaml"
        path.write_text(text)
        return load_rig(path)

    return make
