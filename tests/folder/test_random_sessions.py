"""Random sequences of everything that changes a show folder, against a simple model.

The folder is a real file system that can be filled. A crash is a real one: the step runs in a child process,
which is killed just before a chosen system call. Each fixture has its number as its `position`, which no
feature uses to find it, so the model always knows which fixture is which.
"""

import base64
import itertools
import json
import os
import shutil
import signal
import sys
import traceback
from contextlib import suppress
from dataclasses import dataclass, field

import pytest
import yaml
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from pixelnode.editor import operations
from pixelnode.errors import InputError, MachineError
from pixelnode.folder.recording_file import markers_in
from pixelnode.folder.show_folder import ShowFolder
from pixelnode.scenes.fseq import SceneError
from pixelnode.scenes.map_files import SceneMaps
from tests.editor.edited import small_card
from tests.support.editing import Editor, light_of, patch_text

pytestmark = [pytest.mark.slow, pytest.mark.timeout(900)]

WRITING_CALLS = {"open", "write", "fsync", "replace", "unlink", "mkdir", "truncate", "rmdir"}
CHOICE = st.integers(0, 11)
CRASH = st.none() | st.integers(0, 12) | st.integers(0, 90)
EDIT_KINDS = st.sampled_from(["resize", "rename", "readdress", "move", "add", "remove"])
EDITS = st.lists(st.tuples(EDIT_KINDS, CHOICE, CHOICE), min_size=1, max_size=3)
SESSIONS = int(os.environ.get("SESSIONS", 40))
FIXTURES = ["outputs", 0, "fixtures"]


def fixture(number, pixels):
    return {"name": f"f{number}", "pixels": pixels, "universe": number, "position": {"x": number}}


def fixtures_of(text):
    """Return the number, name, length and universe of each fixture."""
    return [
        (int(each["position"]["x"]), each["name"], int(each["pixels"]), int(each["universe"]))
        for each in yaml.safe_load(text)["outputs"][0]["fixtures"]
    ]


@dataclass(frozen=True)
class Take:
    """One recording or snapshot. Each LED has the take's number, its fixture's number and its own."""

    number: int
    lengths: tuple  # of each fixture that it was made for: its number and its LEDs

    @property
    def frame(self):
        return bytes(level for each, leds in self.lengths for level in self.light(each, leds))

    def light(self, fixture_number, leds):
        recorded = dict(self.lengths).get(fixture_number, 0)
        pixels = (
            [self.number, fixture_number, led + 1] if led < recorded else [0] * 3 for led in range(leds)
        )
        return [level for pixel in pixels for level in pixel]


@dataclass(frozen=True)
class Show:
    scenes: tuple = ()  # each is a name and a take
    idle: Take | None = None


@dataclass
class Draft:
    base: str
    text: str
    renamed: set = field(default_factory=set)
    readdressed: set = field(default_factory=set)
    list_changes: set = field(default_factory=set)

    def stays_traceable(self, renamed=(), readdressed=(), list_change=None):
        """No rule can tell which fixture is which if too much about them changes in a single Apply."""
        disguised = (self.renamed | set(renamed)) & (self.readdressed | set(readdressed))
        return len(disguised) + len(self.list_changes | {list_change} - {None}) <= 1


class Session(RuleBasedStateMachine):
    def __init__(self, card):
        super().__init__()
        self.folder = card / "show"
        self.filler = card / "filler"
        shutil.rmtree(self.folder, ignore_errors=True)
        self.filler.unlink(missing_ok=True)
        self.folder.mkdir()
        self.editor = Editor(self.folder, patch_text(fixture(1, 4), fixture(2, 3), fixture(3, 2)))
        self.numbers = itertools.count(4)
        self.show = Show()
        self.draft = None
        self.takes = []  # all that were ever begun
        self.kept_takes = set()  # those that must be on the card
        self.kept_comments = set()  # one for each patch that has been set aside to wait
        self.unsettled = set()  # takes whose last action a crash may have left in the waiting patch alone
        self.is_idle_unsettled = False
        self.backups = []

    def step(self, work, crash):
        """Return "done", "refused" or "crashed", and whether `work` called the function that it gets."""
        reading_end, writing_end = os.pipe()
        if (pid := os.fork()) == 0:
            _work_until_killed(lambda: work(lambda: os.write(writing_end, b"!")), crash)
        os.close(writing_end)
        status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        with open(reading_end, "rb") as pipe:
            has_reported = bool(pipe.read())
        outcome = {0: "done", 2: "refused", -signal.SIGKILL: "crashed"}.get(status)
        assert outcome, "the step has raised an exception"
        assert outcome != "refused" or self.filler.exists(), "only a full card is a reason to refuse"
        if outcome == "crashed":
            self.restart()
        return outcome, has_reported

    def restart(self):
        with suppress(MachineError):
            self.editor.start()

    def settle(self, outcome, wanted):
        """A step is done or not done, and never done in part."""
        found = self.show_in(self.editor.patch)
        assert found in {"done": [wanted], "refused": [self.show], "crashed": [self.show, wanted]}[outcome]
        self.show = found

    def show_in(self, patch):
        document = yaml.safe_load(patch.read_text())
        scenes = tuple((each["name"], self.take_in(each["file"])) for each in document.get("scenes", []))
        return Show(scenes, dict(scenes).get(document.get("idle")))

    def take_in(self, file):
        content = (self.folder / file).read_bytes()
        (take,) = (each for each in self.takes if content.endswith(each.frame))
        return take

    def new_take(self):
        lengths = tuple((number, leds) for number, _, leds, _ in fixtures_of(self.editor.patch.read_text()))
        self.takes.append(Take(next(self.numbers), lengths))
        return self.takes[-1]

    def edit_draft(self, action, path, value=None):
        edit = {"action": action, "path": path, "value": value}
        self.draft.text = self.editor.ask("preview", text=self.draft.text, edits=[edit])["text"]

    def chosen_fixture(self, choice):
        if self.draft is None:
            self.draft = Draft(self.editor.patch.read_text(), self.editor.patch.read_text())
        fixtures = fixtures_of(self.draft.text)
        return choice % len(fixtures), fixtures[choice % len(fixtures)][0], len(fixtures)

    @initialize(edits=EDITS, has_waiting_patch=st.booleans())
    def begin_with_something_to_lose(self, edits, has_waiting_patch):
        self.record(is_snapshot=False, crash=None)
        self.apply(edits, needs_setup=has_waiting_patch, crash=None)

    @rule(edits=EDITS)
    def edit(self, edits):
        for kind, choice, value in edits:
            index, number, count = self.chosen_fixture(choice)
            draft = self.draft
            if kind == "resize":
                self.edit_draft("set", [*FIXTURES, index, "pixels"], 1 + value % 6)
            elif kind == "move":
                self.edit_draft("move", [*FIXTURES, index], value % count)
            elif kind == "rename" and draft.stays_traceable(renamed=[number]):
                draft.renamed.add(number)
                self.edit_draft("set", [*FIXTURES, index, "name"], f"n{next(self.numbers)}")
            elif kind == "readdress" and draft.stays_traceable(readdressed=[number]):
                draft.readdressed.add(number)
                self.edit_draft("set", [*FIXTURES, index, "universe"], next(self.numbers))
            elif kind == "add" and draft.stays_traceable(list_change=kind):
                draft.list_changes.add(kind)
                self.edit_draft("append", FIXTURES, fixture(next(self.numbers), 1 + value % 6))
            elif kind == "remove" and count > 1 and draft.stays_traceable(list_change=kind):
                draft.list_changes.add(kind)
                self.edit_draft("remove", [*FIXTURES, index])

    @rule(crash=CRASH)
    def import_a_layout(self, crash):
        self.chosen_fixture(0)
        files = [{"name": "bar.json", "content": base64.b64encode(b"[[0, 0], [1, 0], [2, 0]]").decode()}]
        body = json.dumps({"files": files}).encode()

        def work(_):
            return self.editor.upload(body, lambda: self.editor.ask("import"), is_kept=False)

        outcome, _ = self.step(work, crash)
        self.settle(outcome, self.show)
        if outcome == "done" and self.draft.stays_traceable(list_change="add"):
            (imported,) = work(None)["outputs"][0]["fixtures"]
            self.draft.list_changes.add("add")
            self.edit_draft("append", FIXTURES, fixture(next(self.numbers), imported["pixels"]))

    @rule(edits=EDITS, needs_setup=st.booleans(), crash=CRASH)
    def apply(self, edits, needs_setup, crash):
        self.edit(edits)
        saved = self.editor.patch.read_text()
        merged = self.editor.ask("merge", text=self.draft.text, base=self.draft.base, theirs=saved)
        assert merged["conflicts"] == []
        assert fixtures_of(merged["text"]) == fixtures_of(self.draft.text)
        comment = f"# waiting {next(self.numbers)}\n"
        text = comment + merged["text"] if needs_setup else merged["text"]
        save = self.editor.apply_for_another_pi if needs_setup else self.editor.apply
        outcome, _ = self.step(lambda _: save(text), crash)
        self.settle(outcome, self.show)
        if needs_setup:
            assert self.editor.patch.read_text() == saved
            if outcome == "done":
                self.kept_comments.add(comment)
        else:
            assert self.editor.patch.read_text() in {"done": [text], "refused": [saved]}.get(
                outcome, [saved, text]
            )
        if outcome != "refused":
            self.draft = None

    @precondition(lambda self: self.draft is None)
    @rule(first=CHOICE, second=CHOICE, crash=CRASH)
    def swap_two_names(self, first, second, crash):
        indices = [self.chosen_fixture(choice)[0] for choice in (first, second)]
        names = [fixtures_of(self.draft.text)[index][1] for index in indices]
        for index, name in zip(indices, reversed(names), strict=True):
            self.edit_draft("set", [*FIXTURES, index, "name"], name)
        self.apply([], needs_setup=False, crash=crash)
        self.draft = None

    @precondition(
        lambda self: self.editor.waiting.exists() and not (self.unsettled or self.is_idle_unsettled)
    )
    @rule()
    def adopt_the_waiting_patch(self):
        """This is what the role does."""
        assert self.editor.ask("open")["is_waiting_current"] or self.backups or self.filler.exists()
        self.editor.waiting.replace(self.editor.patch)
        self.draft = None
        self.settle("done", self.show)

    @rule(is_snapshot=st.booleans(), crash=CRASH)
    def record(self, is_snapshot, crash):
        take = self.new_take()
        name = f"Take {take.number}"

        def work(report):
            if is_snapshot:
                self.editor.snapshot(name, take.frame)
                return
            self.editor.begin_recording(name)
            self.editor.record_frames([take.frame] * 2)
            report()
            self.editor.record_frames([take.frame], first=2)
            self.editor.finish_recording(name)

        outcome, has_frames = self.step(work, crash)
        self.settle(
            "done" if has_frames else outcome, Show((*self.show.scenes, (name, take)), self.show.idle)
        )
        if (name, take) in self.show.scenes:
            self.kept_takes.add(take)

    @precondition(lambda self: self.show.scenes)
    @rule(choice=CHOICE, crash=CRASH)
    def rename(self, choice, crash):
        old, take = self.show.scenes[choice % len(self.show.scenes)]
        new = f"Scene {next(self.numbers)}"
        outcome, _ = self.step(lambda _: self.editor.save("stage_rename", scene=old, name=new), crash)
        scenes = tuple((new if name == old else name, each) for name, each in self.show.scenes)
        self.settle(outcome, Show(scenes, self.show.idle))
        self.unsettled |= {take} if outcome == "crashed" else set()

    @precondition(lambda self: self.show.scenes)
    @rule(choice=CHOICE, crash=CRASH)
    def delete(self, choice, crash):
        name, take = self.show.scenes[choice % len(self.show.scenes)]
        crash = None if self.filler.exists() else crash  # on a full card the file has to go first
        outcome, _ = self.step(lambda _: self.editor.save("stage_delete", scene=name), crash)
        assert outcome != "refused", "a scene can be deleted on a full card too"
        scenes = tuple(each for each in self.show.scenes if each[0] != name)
        self.settle(outcome, Show(scenes, None if self.show.idle == take else self.show.idle))
        if (name, take) not in self.show.scenes:
            self.kept_takes.discard(take)
        if outcome == "crashed":
            self.unsettled.add(take)
            self.is_idle_unsettled = True

    @precondition(lambda self: self.show.scenes)
    @rule(choice=CHOICE, crash=CRASH)
    def set_idle(self, choice, crash):
        name, take = [*self.show.scenes, (None, None)][choice % (len(self.show.scenes) + 1)]
        outcome, _ = self.step(lambda _: self.editor.save("stage_idle", scene=name), crash)
        self.settle(outcome, Show(self.show.scenes, take))
        self.is_idle_unsettled |= outcome == "crashed"

    @rule()
    def back_up(self):
        before = self.editor.contents()
        fixtures = fixtures_of(self.editor.patch.read_text())
        self.backups.append((self.editor.back_up(), self.show, fixtures))
        assert self.editor.contents() == before

    @precondition(lambda self: self.backups)
    @rule(choice=CHOICE, crash=CRASH)
    def restore(self, choice, crash):
        backup, show, fixtures = self.backups[choice % len(self.backups)]
        old_fixtures = fixtures_of(self.editor.patch.read_text())
        before = self.editor.contents()
        outcome, _ = self.step(lambda _: self.editor.restore(backup), crash)
        found = self.show_in(self.editor.patch), fixtures_of(self.editor.patch.read_text())
        assert found == (show, fixtures) or (outcome != "done" and found == (self.show, old_fixtures))
        assert outcome != "refused" or self.editor.contents() == before
        self.show = found[0]
        self.kept_takes |= {take for _, take in self.show.scenes}
        if outcome != "refused":
            self.draft = None
        if outcome == "crashed":  # the waiting patch may be the backup's while the patch is still the old one
            self.unsettled |= set(self.takes)
            self.is_idle_unsettled = True

    @rule(room_bytes=st.sampled_from([None, None, None, 0, 4096, 8192]))
    def fill_or_free_the_card(self, room_bytes):
        self.filler.unlink(missing_ok=True)
        if room_bytes is not None:
            with self.filler.open("wb") as file:
                os.posix_fallocate(file.fileno(), 0, shutil.disk_usage(self.folder).free - room_bytes)

    @invariant()
    def nothing_that_the_user_made_is_missing(self):
        contents = self.editor.contents()
        for take in self.kept_takes:
            assert any(
                name.endswith(".fseq") and each.endswith(take.frame) for name, each in contents.items()
            )
        for comment in self.kept_comments:
            assert any(name.endswith(".yaml") and comment.encode() in each for name, each in contents.items())
        assert self.show_in(self.editor.patch) == self.show

    @invariant()
    def the_waiting_patch_has_every_action_on_a_scene(self):
        if not self.editor.waiting.exists():
            self.unsettled = set()
            self.is_idle_unsettled = False
            return
        waiting = self.show_in(self.editor.waiting)
        settled = [
            [each for each in show.scenes if each[1] not in self.unsettled] for show in (waiting, self.show)
        ]
        assert settled[0] == settled[1]
        assert waiting.idle == self.show.idle or self.is_idle_unsettled

    @invariant()
    def each_scene_lights_the_fixtures_that_it_was_recorded_for(self):
        for patch in filter(os.path.exists, (self.editor.patch, self.editor.waiting)):
            fixtures = fixtures_of(patch.read_text())
            for name, take in self.show_in(patch).scenes:
                wanted = [take.light(number, leds) for number, _, leds, _ in fixtures]
                try:
                    assert light_of(patch, name) == wanted
                except SceneError:
                    assert not any(map(any, wanted))


def _work_until_killed(work, calls_before_the_crash):
    calls = itertools.count()

    def watch(frame, event, function):
        if event == "c_call" and function.__name__ in WRITING_CALLS:
            is_of_the_folder = (
                "pixelnode/folder" in frame.f_code.co_filename or "pathlib" in frame.f_code.co_filename
            )
            is_of_a_scene = frame.f_code.co_filename.endswith("fseq_writer.py")
            if (
                (is_of_the_folder or is_of_a_scene)
                and _may_write(frame)
                and next(calls) == calls_before_the_crash
            ):
                os.kill(process, signal.SIGKILL)

    process = os.getpid()
    status = 1
    try:
        if calls_before_the_crash is not None:
            sys.setprofile(watch)
        work()
        status = 0
    except (InputError, MachineError) as error:
        print("refused:", error)
        status = 2
    except Exception:  # noqa: BLE001 - the child must never return into pytest
        traceback.print_exc()
    finally:
        sys.stdout.flush()
        os._exit(status)


def _may_write(frame):
    """Opening a file to read it is no step at which to crash."""
    return not str(frame.f_locals.get("mode")).startswith("r")


@pytest.fixture
def card(tmp_path, monkeypatch):
    monkeypatch.setattr(operations, "form_schema", dict)  # it is slow, and only the page needs it
    with small_card(tmp_path, "24m"):
        yield tmp_path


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


@pytest.mark.parametrize(
    ("put_fault_back", "noticed_in"),
    [
        (every_commit_deletes_the_waiting_patch, "nothing_that_the_user_made_is_missing"),
        (a_start_deletes_the_recording_that_was_under_way, "record"),
        (scenes_play_in_patch_order, "each_scene_lights_the_fixtures_that_it_was_recorded_for"),
        (a_full_card_refuses_delete, "delete"),
    ],
)
def test_the_sessions_catch_a_fault_of_release_two(card, monkeypatch, put_fault_back, noticed_in):
    put_fault_back(monkeypatch)
    with pytest.raises(AssertionError) as caught:
        run_sessions(card, phases=[Phase.generate], report_multiple_bugs=False)
    assert noticed_in in [entry.name for entry in caught.traceback]
