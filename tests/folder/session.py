"""Everything that changes a show folder, as the rules of a state machine, and what must hold after each.

The folder is a real file system that can be filled. A crash is a real one: the step runs in a child process,
which is killed just before a chosen system call.
"""

import base64
import itertools
import json
import os
import shutil
import signal
from contextlib import suppress

from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from pixelnode.errors import MachineError
from pixelnode.scenes.fseq import SceneError
from tests.folder.killing import work_until_killed
from tests.folder.show_model import (
    EFFECTS,
    LONGEST_FADE_S,
    SELECT_UNIVERSE,
    Draft,
    Look,
    Show,
    Take,
    document_of,
    fixture,
    fixtures_of,
)
from tests.support.editing import Editor, light_of, patch_text

CHOICE = st.integers(0, 11)
CRASH = st.none() | st.integers(0, 12) | st.integers(0, 90)
EDIT_KINDS = st.sampled_from(["resize", "rename", "readdress", "move", "add", "remove"])
EDITS = st.lists(st.tuples(EDIT_KINDS, CHOICE, CHOICE), min_size=1, max_size=3)
EFFECT = st.sampled_from(EFFECTS)
FADE = st.sampled_from([LONGEST_FADE_S, 0])
FIXTURES = ["outputs", 0, "fixtures"]


class Session(RuleBasedStateMachine):
    def __init__(self, card):
        super().__init__()
        self.folder = card / "show"
        self.filler = card / "filler"
        shutil.rmtree(self.folder, ignore_errors=True)
        self.filler.unlink(missing_ok=True)
        self.folder.mkdir()
        fixtures = (fixture(1, 4), fixture(2, 3), fixture(3, 2))
        self.editor = Editor(self.folder, patch_text(*fixtures, scene_select={"universe": SELECT_UNIVERSE}))
        self.numbers = itertools.count(4)
        self.show = Show()
        self.draft = None
        self.takes = []  # all that were ever begun
        self.looks = []
        self.select_values = {}  # of each take or look in the patch
        self.kept_takes = set()  # those that must be on the card
        self.kept_comments = set()  # one for each patch that has been set aside to wait
        self.unsettled = set()  # those whose last action a crash may have left in the waiting patch alone
        self.is_idle_unsettled = False
        self.backups = []

    def step(self, work, crash):
        """Return "done", "refused" or "crashed", and whether `work` called the function that it gets."""
        reading_end, writing_end = os.pipe()
        if (pid := os.fork()) == 0:
            work_until_killed(lambda: work(lambda: os.write(writing_end, b"!")), crash)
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
        document = document_of(patch.read_text())
        scenes = tuple((each["name"], self.content_of(each)) for each in document.get("scenes", []))
        return Show(scenes, dict(scenes).get(document.get("idle")))

    def content_of(self, scene):
        if "file" in scene:
            return self.take_in(scene["file"])
        (look,) = (each for each in self.looks if each.is_written_as(scene))
        return look

    def select_values_in(self, patch):
        scenes = document_of(patch.read_text()).get("scenes", [])
        return {self.content_of(each): each.get("select", place) for place, each in enumerate(scenes, 1)}

    def take_in(self, file):
        assert (self.folder / file).exists()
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

    @rule(effect=EFFECT, fade_s=FADE, crash=CRASH)
    def keep_a_look(self, effect, fade_s, crash):
        look = Look(next(self.numbers), effect, fade_s)
        self.looks.append(look)
        name = f"Look {look.number}"
        outcome, _ = self.step(lambda _: self.editor.save("stage_keep", name=name, keys=look.keys), crash)
        self.settle(outcome, Show((*self.show.scenes, (name, look)), self.show.idle))
        self.unsettled |= {look} if outcome == "crashed" else set()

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
        assert outcome != "refused" or take in self.looks, "a file can be deleted on a full card too"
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
        self.kept_takes |= {take for _, take in self.show.scenes if take in self.takes}
        self.select_values = {}  # A restored show has its own.
        if outcome != "refused":
            self.draft = None
        if outcome == "crashed":  # the waiting patch may be the backup's while the patch is still the old one
            self.unsettled |= {*self.takes, *self.looks}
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
    def each_scene_keeps_its_select_value(self):
        values = self.select_values_in(self.editor.patch)
        assert len(set(values.values())) == len(values)
        assert all(self.select_values.get(each, value) == value for each, value in values.items())
        self.select_values = values
        if self.editor.waiting.exists():
            waiting = self.select_values_in(self.editor.waiting)
            assert len(set(waiting.values())) == len(waiting)
            assert all(waiting[each] == values[each] for each in (waiting.keys() & values) - self.unsettled)

    @invariant()
    def each_scene_lights_the_fixtures_that_it_was_recorded_for(self):
        for patch in filter(os.path.exists, (self.editor.patch, self.editor.waiting)):
            fixtures = fixtures_of(patch.read_text())
            for name, take in self.show_in(patch).scenes:
                if take in self.looks:
                    continue
                wanted = [take.light(number, leds) for number, _, leds, _ in fixtures]
                try:
                    assert light_of(patch, name) == wanted
                except SceneError:
                    assert not any(map(any, wanted))
