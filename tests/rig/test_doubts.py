import pytest

from tests.support.rigs import rig_of, virtual

STRIP = {"pixels": 60, "universe": 1}


def notes_of(patch):
    return [note.message for note in rig_of(patch).notes]


@pytest.mark.parametrize(
    ("patch", "doubt"),
    [
        (virtual(STRIP, max_amps=5000), "amps, not milliamps, so for 5000 mA write 5"),
        (virtual(STRIP, max_amps=850), "write 0.85"),
        (virtual(STRIP, supply="a") | {"supplies": [{"name": "a", "max_amps": 2000}]}, "write 2"),
        (virtual(STRIP | {"color_ma": 0.02}), "for 0.02 A write 20"),
        (virtual({"universe": 1, "map": [[1, 2, 3], [6, 5, 4]]}), "LED 0 is in no cell"),
        (virtual(STRIP, chip="sk6812-rgbw", order="GRB"), "has four colours, but GRB sends three bytes"),
        (virtual(STRIP | {"order": "rgb"}, chip="ws2814", order="rgbw"), "but RGB sends three bytes"),
        (virtual(STRIP, chip="ws2811", order="rgbw"), "has three colours, but RGBW sends four bytes"),
    ],
)
def test_what_is_valid_but_unlikely_gets_a_note(patch, doubt):
    [note] = notes_of(patch)
    assert doubt in note


@pytest.mark.parametrize(
    "patch",
    [
        virtual(STRIP, max_amps=60),
        virtual({"pixels": 5000, "universe": 1}, max_amps=200),
        virtual({"universe": 1, "map": [[0, 1, 2], [5, 4, -1]]}),
        virtual(STRIP, {"pixels": 5, "order": "grb"}, chip="sk6812-rgbw", order="grbw"),
        virtual({"universe": 1, "map": [[0, -1], [1, -1]]}, {"universe": 1, "map": [[-1, 0], [-1, 1]]}),
    ],
)
def test_what_is_plausible_gets_none(patch):
    assert notes_of(patch) == []


def test_a_sparse_layout_keeps_its_addresses_and_is_told_what_they_cost(tmp_path):
    (path := tmp_path / "flake.xmodel").write_text(
        '<custommodel parm1="300" parm2="300" CustomModelCompressed="1,0,0;2,0,299;3,299,299;4,299,0"/>'
    )
    flake = {"universe": 1, "layout": str(path)}
    assert len(rig_of(virtual(flake)).mapping.universes) == 530  # 90,000 cells, 170 to a universe
    [note] = notes_of(virtual(flake))
    assert "its 4 LEDs take 530 universes" in note
    assert "with `desk_order: wiring` they take 1" in note
    assert notes_of(virtual(flake | {"desk_order": "layout"})) == []
