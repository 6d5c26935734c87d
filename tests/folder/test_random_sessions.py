"""Random sequences of everything that changes a show folder, against a simple model."""

import os

import pytest
from hypothesis import Phase, settings
from hypothesis.stateful import run_state_machine_as_test

from pixelnode.editor import operations
from pixelnode.folder.recording_file import markers_in
from pixelnode.folder.show_folder import ShowFolder
from pixelnode.patch.editing import edits
from pixelnode.scenes.map_files import SceneMaps
from tests.folder.session import Session

pytestmark = [pytest.mark.slow, pytest.mark.timeout(900)]

SESSIONS = int(os.environ.get("SESSIONS", 40))


def run_sessions(card, **options):
    run_state_machine_as_test(
        lambda: Session(card), settings=settings(max_examples=SESSIONS, stateful_step_count=25, **options)
    )


def test_nothing_is_lost_and_every_scene_lights_its_own_fixtures(card):
    run_sessions(card)


def every_commit_deletes_the_waiting_patch(monkeypatch):
    commit = ShowFolder.commit
    monkeypatch.setattr(ShowFolder, "commit", lambda self: (commit(self), self._remove_waiting())[0])


def a_start_deletes_the_recording_that_was_under_way(monkeypatch):
    def clean_up(self):
        for marker in markers_in(self._folder.scenes):
            marker.remove_with_recording()

    monkeypatch.setattr(operations.Operations, "clean_up", clean_up)


def scenes_play_in_patch_order(monkeypatch):
    monkeypatch.setattr(SceneMaps, "closest_to", lambda self, fixtures: None)


def a_full_card_refuses_delete(monkeypatch):
    monkeypatch.setattr(ShowFolder, "make_room_for", lambda self, change: False)


def scenes_are_selected_by_their_places(monkeypatch):
    monkeypatch.setattr(edits, "selects_to_write", lambda *arguments: {})


@pytest.mark.parametrize(
    ("put_fault_back", "noticed_in"),
    [
        (every_commit_deletes_the_waiting_patch, "nothing_that_the_user_made_is_missing"),
        (a_start_deletes_the_recording_that_was_under_way, "record"),
        (scenes_play_in_patch_order, "each_scene_lights_the_fixtures_that_it_was_recorded_for"),
        (a_full_card_refuses_delete, "delete"),
        (scenes_are_selected_by_their_places, "each_scene_keeps_its_select_value"),
    ],
)
def test_the_sessions_catch_a_fault_of_release_two(card, monkeypatch, put_fault_back, noticed_in):
    put_fault_back(monkeypatch)
    with pytest.raises(AssertionError) as caught:
        run_sessions(card, phases=[Phase.generate], report_multiple_bugs=False)
    assert noticed_in in [entry.name for entry in caught.traceback]
