"""A class's name says which class is meant, and renaming one changes no schema."""

import ast
from collections import defaultdict

import pytest

from app.api.schema_names import RELEASED_NAMES, with_released_names
from tests.support import ROOT


def test_no_two_classes_of_the_service_share_a_name():
    modules = defaultdict(list)
    for path in (ROOT / "app").rglob("*.py"):
        for statement in ast.parse(path.read_text()).body:
            if isinstance(statement, ast.ClassDef):
                modules[statement.name].append(str(path.relative_to(ROOT)))
    assert {name: paths for name, paths in modules.items() if len(paths) > 1} == {}


def test_a_new_class_cannot_take_a_released_schemas_name():
    schemas = {name: {} for name in (*RELEASED_NAMES, "Table")}
    with pytest.raises(ValueError, match="Table is taken"):
        with_released_names({"components": {"schemas": schemas}})
