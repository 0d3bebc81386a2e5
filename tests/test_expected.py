"""Every built-in scenario with an independently computed answer gives that answer."""

import pytest
from support import EXPECTED, assert_holds, reference

NAMES = sorted(path.name.split(".")[0] for path in EXPECTED.glob("*.expected.json"))


@pytest.mark.parametrize("name", NAMES)
def test_command_gives_the_expected_answer(cli, name):
    case = reference(f"{name}.expected.json")
    output = cli(case["command"], name, "--json").json
    assert_holds(output, case["expect"], case["relative_tolerance"])
