import re
import sys

import pytest
from headless import ROOT
from support.old_packages import put_module

from pack_qgis.dependencies.requirements import NUMPY, SCIPY, SHAPELY, Requirement, lack_of, lacks

TOOL = Requirement("Tool", "some_tool", "1.10")


@pytest.mark.parametrize(
    ("code", "has"),
    [
        (None, "no Tool"),
        ("__version__ = '1.5.4'", "Tool 1.5.4"),
        ("__version__ = '1.9.3.post1'", "Tool 1.9.3.post1"),
        ("raise ValueError('size changed\\nmore')", "one that does not load (size changed)"),
        ("import its_part", "one that does not load (No module named 'its_part')"),
        ("__version__ = '1.10.0rc1'", None),
        ("__version__ = '2.0'", None),
        ("__version__ = 'unknown'", None),
    ],
)
def test_a_lack_names_the_version_found_and_the_one_needed(code, has, tmp_path, monkeypatch):
    if code:
        put_module(tmp_path, TOOL.module, code)
    monkeypatch.syspath_prepend(tmp_path)
    lack = lack_of(TOOL)
    sys.modules.pop(TOOL.module, None)
    expected = has and f"PACK needs Tool 1.10 or later, and QGIS's Python has {has}."
    assert (lack and str(lack)) == expected


def test_compiled_code_that_does_not_load_is_a_lack(monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy.optimize", None)
    (lack,) = lacks()
    assert re.search(r"has SciPy [\d.]+ that does not load", str(lack))


def test_shapely_is_lacking_only_where_it_is_asked_for(monkeypatch):
    assert lacks(SHAPELY) == []
    monkeypatch.setitem(sys.modules, "shapely", None)
    assert lacks() == []
    assert [str(lack) for lack in lacks(SHAPELY)] == [
        "For territories, PACK needs Shapely 1.8 or later, and QGIS's Python has no Shapely."
    ]


@pytest.mark.parametrize("package", [NUMPY, SCIPY, SHAPELY], ids=lambda package: package.module)
def test_the_oldest_versions_are_the_ones_stated_and_tested(package):
    for name, words in (
        ("pyproject.toml", f'"{package.module}>={package.oldest}"'),
        (".ci/requirements-oldest.txt", f"{package.module}=={package.oldest}."),
        ("metadata.txt", f"{package.name} {package.oldest} "),
        ("README.md", f"{package.name} {package.oldest} "),
    ):
        assert words in (ROOT / name).read_text(encoding="utf-8"), name
