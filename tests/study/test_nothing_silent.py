"""Defaults are listed, headlines give the whole loss, and `check` refuses what `run` would."""

import pytest

import netres
from netres.study.checking import check
from tests.builders import quick, two_pipe_inp, uniform


def test_the_default_hour_is_an_assumption(tmp_path):
    network = two_pipe_inp(tmp_path / "a.inp")
    for performance, listed in (({}, True), ({"method": "connectivity"}, True), ({"hour": 0}, False)):
        said = netres.run(quick(network, uniform(), performance=performance)).summary["assumptions"]
        assert any("strikes at hour 0" in text for text in said) == listed


def test_a_headline_says_what_is_added_to_a_shortfall(tmp_path):
    dry = two_pipe_inp(tmp_path / "a.inp", junctions=[("A", 10, 10), ("B", 70, 10)])
    retrofit = {"schemes": ["raw"], "budget_fraction": 0.5}
    results = netres.run(quick(dry, uniform(), retrofit=retrofit))
    text = results._repr_html_().replace("\u00a0", " ")
    assert "Even with no damage, demand not met is 50 %" in text
    assert "adds an expected" in text and "of the added risk" in text


@pytest.mark.parametrize("command", [check, netres.run], ids=["check", "run"])
def test_too_many_repairs_are_refused(tmp_path, command):
    damage = {"repair_rate": lambda *_: 1e6, "check_states": 2000}
    with pytest.raises(netres.InputError, match="repairs"):
        command(quick(two_pipe_inp(tmp_path / "a.inp"), uniform(), damage=damage))


@pytest.mark.parametrize("command", [check, netres.run], ids=["check", "run"])
def test_a_folder_of_someone_else_s_files_is_refused(tmp_path, command):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "pipes.csv").write_text("mine")
    with pytest.raises(netres.InputError, match=r"pipes\.csv"):
        command(quick(two_pipe_inp(tmp_path / "a.inp"), uniform()), out=tmp_path / "out")
    assert (tmp_path / "out" / "pipes.csv").read_text() == "mine"
