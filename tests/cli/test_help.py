import pytest


@pytest.mark.parametrize(("command", "switch"), [("", "--version"), ("repair", "--force")])
def test_a_switch_is_shown_without_a_value(run, command, switch):
    shown = run(f"{command} --help").stdout
    assert switch in shown
    assert "bool" not in shown.lower()
