"""The role's scripts in a folder that the user pixelnode can write. A playbook for each case is too slow."""

import fcntl
import hashlib
import json
import os
import shlex
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from tests.support.commands import wait_for
from tests.support.hosts.playbook import DEPLOY

pytestmark = pytest.mark.timeout(600)
UNIT = "/usr/local/lib/systemd/system/pixelnode.service"
SECRET = "for root alone\n"
SCENE = "scenes/lobby.fseq"
MAP = "scenes/lobby.fseq.map"
WAITING = "patch.waiting.yaml"
BASE = ".patch.waiting.yaml.base"

# A stand-in for the installed release. Its `check` takes each word of a patch for the name of a file.
PROGRAM = "/srv/release/bin/pixelnode"
PACKAGE = "/srv/release/lib/pixelnode"
CHECK = """#!/usr/bin/python3
import json, sys
words = open(sys.argv[-1]).read().split()[1:]
layouts = [word for word in words if word.endswith(".json")]
scenes = [word for word in words if word not in layouts]
print(json.dumps({"patches": [{"layouts": layouts, "scene_files": scenes}]}))
"""
PYTHON = '#!/bin/sh\nPYTHONPATH=/srv/release/lib exec python3 -B "$@"\n'

# This runs a script of the role after the lines of a test, which can shorten a wait or inject a fault.
LAUNCHER = """import os, runpy, sys
sys.path.insert(0, "/srv/role")
import patch_folder
{prelude}
runpy.run_path("/srv/role/{name}.py", run_name="__main__")
"""
SHORT_WAIT = "patch_folder.LOCK_TIMEOUT_S = 0.2"
TRACE = """
def trace(name, describe):
    function = getattr(os, name)
    def traced(*arguments, **options):
        print(name, describe(*arguments), file=sys.stderr)
        return function(*arguments, **options)
    setattr(os, name, traced)
trace("fsync", lambda descriptor: os.readlink(f"/proc/self/fd/{descriptor}"))
trace("replace", lambda source, target: target)
trace("unlink", lambda name: name)
"""


def sha256(text):
    return hashlib.sha256(text.encode()).hexdigest()


class Node:
    def __init__(self, target):
        self.target, self.folder = target, target.path("/etc/pixelnode")

    def script(self, name, action, prelude="", **arguments):
        if action in ("install", "offer"):
            arguments["program"] = PROGRAM
        launcher = LAUNCHER.format(prelude=prelude, name=name)
        return self.target.ssh(shlex.join(["python3", "-c", launcher, action, json.dumps(arguments)]))

    def call(self, name, action, **arguments):
        done = self.script(name, action, **arguments)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout) if done.stdout else None

    def as_user(self, command):
        setpriv = "setpriv --reuid=pixelnode --regid=pixelnode --clear-groups"
        return self.target.ssh(f"cd /etc/pixelnode && {setpriv} sh -ec {shlex.quote(command)}")

    def edit(self, command):
        done = self.as_user(command)
        assert done.returncode == 0, done.stderr

    def plan(self, files, replaces=False):
        """Sends the files as the role does, and compares them."""
        for name, text in files.items():
            incoming = f"/var/lib/pixelnode/incoming/{hashlib.sha1(name.encode()).hexdigest()}"
            place = incoming if name.endswith(".fseq") else f"/run/pixelnode-deploy/trial/{name}"
            self.target.ssh(f"mkdir -p $(dirname {place}) && printf %s {shlex.quote(text)} > {place}")
        wanted = {name: sha256(text) for name, text in files.items()}
        scenes = [name for name in files if name.endswith(".fseq")]
        return self.call("patch_files", "compare", wanted=wanted, scenes=scenes, replaces=replaces)

    def plan_own_patch(self):
        return self.call("patch_files", "adopt", program=PROGRAM, starter="starter")["plan"]

    def attempt(self, plan, edit=True, prelude=""):
        self.call("rollback", "keep")
        return self.script("patch_files", "install", prelude, plan=plan, edit=edit)

    def carry_out(self, plan, edit=True):
        done = self.attempt(plan, edit)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def install(self, files, edit=True, replaces=False):
        return self.carry_out(self.plan(files, replaces), edit)

    def finish(self):
        """Drops the rollback's copy, as a run that succeeds does."""
        self.target.ssh("rm -rf /run/pixelnode-deploy/previous /var/lib/pixelnode/previous-scenes")

    def fetch(self, files, **neighbours):
        """Returns the texts that would go to the inventory, and the scenes that stay on the node."""
        offer = self.call("patch_files", "offer", plan=self.plan(files), **neighbours)
        return {each["name"]: self.target.read(each["path"]) for each in offer["files"]}, offer["left"]

    def leave_waiting(self, text, contains=("first",)):
        """Leaves a waiting patch as the editor does. `contains` are the patches that it was made from."""
        lines = "".join(f"{sha256(patch)}\n" for patch in contains)
        self.edit(f"printf %s {shlex.quote(text)} > {WAITING}; printf %s {shlex.quote(lines)} > {BASE}")

    def give_adoption_module(self, output):
        """The module also checks how it is called."""
        self.target.write(
            f"{PACKAGE}/editor/adoption.py",
            "import os, pwd, sys\n"
            "assert pwd.getpwuid(os.getuid()).pw_name == 'pixelnode'\n"
            f"assert sys.argv[1:] == ['/etc/pixelnode/patch.yaml', '/etc/pixelnode/{WAITING}']\n"
            f"print({json.dumps(output)!r})\n",
        )

    @contextmanager
    def locked(self):
        """Holds the folder's lock as the editor does."""
        descriptor = os.open(self.folder, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            yield
        finally:
            os.close(descriptor)

    def kept_in(self, place):
        folder = self.target.path(place)
        paths = (path for path in folder.rglob("*") if path.is_file())
        return {str(path.relative_to(folder)): path.read_text() for path in paths}

    def files(self):
        paths = (path for path in self.folder.rglob("*") if path.is_file() and not path.is_symlink())
        names = {str(path.relative_to(self.folder)): path.read_text("latin-1") for path in paths}
        return {name: text for name, text in names.items() if name not in ("token", ".patch.yaml.previous")}

    def owners(self, names):
        return self.target.ssh(f"cd /etc/pixelnode && stat --format='%U:%G %a' {names}").stdout.splitlines()


FIRST = {"patch.yaml": "first", "shapes/bar.json": "bar", SCENE: "lobby"}
SECOND = {"patch.yaml": "second", "shapes/bar.json": "longer bar", SCENE: "new lobby", "ring.json": "ring"}


@pytest.fixture(scope="module")
def card(blank):
    shutil.copytree(DEPLOY / "roles/pixelnode/files", blank.target.path("/srv/role"))
    blank.target.ssh("useradd --system pixelnode")
    blank.target.write(PROGRAM, CHECK, 0o755)
    blank.target.write("/srv/release/bin/python", PYTHON, 0o755)
    blank.target.write(
        UNIT, "[Service]\nExecStart=true /etc/pixelnode/patch.yaml\nReadWritePaths=/etc/pixelnode\n"
    )
    return blank.target


@pytest.fixture
def node(card):
    card.ssh(f"rm -rf /etc/pixelnode /var/lib/pixelnode /run/pixelnode-deploy /root/secrets {PACKAGE}")
    card.write(f"{PACKAGE}/editor/__init__.py", "")
    card.write("/root/secrets/bar.json", SECRET, 0o600)
    node = Node(card)
    node.call("patch_files", "token")
    node.install(FIRST)
    node.finish()
    yield node
    [secret] = card.path("/root/secrets").iterdir()
    assert (secret.read_text(), secret.stat().st_uid, secret.parent.stat().st_uid) == (SECRET, 0, 0)


def test_the_user_owns_the_files_only_while_editing_is_on_and_never_the_token(node):
    names = f". token patch.yaml scenes {SCENE} shapes/bar.json"
    file, folder = "pixelnode:pixelnode 644", "pixelnode:pixelnode 755"
    assert node.owners(names) == ["root:pixelnode 1775", "root:root 600", file, folder, file, file]
    for attempt in ("cat token", "rm -f token", "echo mine > new; mv -f new token"):
        assert node.as_user(attempt).returncode != 0
    assert node.install(FIRST, edit=False)["changed"]
    file, folder = "root:root 644", "root:root 755"
    assert node.owners(f"{names} new") == [folder, "root:root 600", file, folder, file, file, file]
    assert not node.install(FIRST, edit=False)["changed"]


def test_a_token_that_is_not_roots_is_replaced(node):
    (node.folder / "token").unlink()
    node.edit("ln -s /root/secrets/bar.json token")
    assert [node.call("patch_files", "token")["changed"] for _ in range(2)] == [True, False]
    assert node.owners("token") == ["root:root 600"]


def test_a_link_in_the_place_of_a_file_is_replaced_and_not_followed(node):
    node.edit(f"for name in patch.yaml .patch.yaml.previous ring.json {SCENE} other; do "
              "ln -sf /root/secrets/bar.json $name; done; ln -s /root/secrets folder")  # fmt: skip
    node.install(SECOND)
    assert node.files() == SECOND
    assert node.target.ssh("grep -rl 'root alone' /run/pixelnode-deploy /var/lib/pixelnode").stdout == ""


def test_a_link_in_the_place_of_a_folder_is_named_and_not_followed(node):
    node.edit("rm -r shapes; ln -s /root/secrets shapes")
    done = node.script("patch_files", "install", plan=node.plan(SECOND), edit=True)
    assert "/etc/pixelnode/shapes/bar.json cannot be written, as a link" in done.stderr
    assert node.files()["patch.yaml"] == "first"


def test_a_waiting_patch_that_is_a_link_is_not_taken_up_or_fetched(node):
    node.edit("ln -s /root/secrets/bar.json patch.waiting.yaml; ln -sf token patch.yaml")
    assert node.plan(FIRST)["edited"] == []
    done = node.script("patch_files", "adopt", program="false", starter="")
    assert "must be a plain file that all may read" in done.stderr


@pytest.mark.parametrize(
    ("command", "edited"),
    [
        ("echo mine > scenes/other.fseq; echo mine > other.json", []),
        ("printf second > patch.yaml", []),
        ("echo mine > patch.yaml", ["patch.yaml"]),
        ("echo mine > patch.waiting.yaml", ["patch.waiting.yaml"]),
        ("echo mine > shapes/bar.json; echo mine > ring.json", ["shapes/bar.json", "ring.json"]),
        (f"echo mine > {SCENE}", [SCENE]),
    ],
)
def test_what_was_made_on_the_node_is_noticed_and_kept_when_it_is_replaced(node, command, edited):
    node.edit(command)
    others = {name: text for name, text in node.files().items() if "other" in name}
    assert node.plan(SECOND)["edited"] == edited
    replaced = node.install(SECOND)["replaced"]
    assert node.files() == SECOND | others
    assert [node.target.read(f"{replaced}/{name}") for name in edited] == ["mine\n"] * len(edited)


def test_without_a_record_the_patch_is_release_ones_but_a_scene_is_the_nodes(node):
    node.install(FIRST, edit=False)
    node.target.path("/var/lib/pixelnode/installed.json").unlink()
    assert node.plan(SECOND)["edited"] == [SCENE]


def test_a_save_during_the_run_stops_it(node):
    plan = node.plan(SECOND)
    node.edit("echo mine > patch.yaml")
    assert (
        "changed on the node meanwhile" in node.script("patch_files", "install", plan=plan, edit=True).stderr
    )
    assert node.files() == FIRST | {"patch.yaml": "mine\n"}


def test_a_rollback_undoes_only_the_roles_changes_and_takes_no_scene_into_memory(node):
    node.install(SECOND)
    assert node.target.ssh("grep -rl lobby /run/pixelnode-deploy --exclude=*.json").stdout == ""
    node.edit("echo recorded > scenes/other.fseq; echo mine > patch.yaml")
    assert node.call("rollback", "restore")["restored"]
    assert node.files() == FIRST | {"scenes/other.fseq": "recorded\n"}
    assert node.owners(f"patch.yaml {SCENE}") == ["pixelnode:pixelnode 644"] * 2
    assert node.target.ssh("cat /var/lib/pixelnode/replaced/*/patch.yaml").stdout == "mine\n"
    assert node.plan(SECOND)["edited"] == []


def test_a_rollback_opens_the_folder_again_that_the_change_had_closed(node):
    node.install(SECOND, edit=False)
    node.call("rollback", "restore")
    assert node.owners(". patch.yaml") == ["root:pixelnode 1775", "pixelnode:pixelnode 644"]


def test_the_patch_that_runs_until_a_reboot_finds_its_own_layouts_and_scenes(node):
    node.edit("printf recorded > scenes/other.fseq")
    node.install(SECOND)
    node.call("rollback", "hold")
    held = node.target.ssh(
        "cd $(dirname $(grep -o '/run/.*yaml' /run/systemd/system/pixelnode.service)) && "
        f"paste patch.yaml shapes/bar.json {SCENE} scenes/other.fseq"
    )
    assert held.stdout.split() == ["first", "bar", "lobby", "recorded"]
    node.call("rollback", "release")


# The lock, and the order of a change.


def test_no_action_changes_the_folder_while_the_editor_has_the_lock(node):
    node.install(SECOND)
    plan = node.plan(FIRST)
    (node.folder / "token").unlink()
    with node.locked():
        refusals = [
            node.attempt(plan, edit=False, prelude=SHORT_WAIT),
            node.script("patch_files", "token", SHORT_WAIT),
            node.script("patch_files", "close", SHORT_WAIT),
            node.script("rollback", "restore", SHORT_WAIT),
        ]
    for done in refusals:
        assert done.returncode == 1
        assert done.stderr.startswith("Another program, probably the page's editor, has kept /etc/pixelnode")
    assert node.files() == SECOND
    assert node.owners(". token") == ["root:pixelnode 1775"]


def test_a_save_that_the_role_waited_for_stops_the_run_and_is_not_rolled_back(node):
    announce_wait = (
        "import time; time.sleep = lambda _, sleep=time.sleep: open('/srv/waits', 'w') and sleep(0.05)"
    )
    plan = node.plan(SECOND)
    with ThreadPoolExecutor() as pool, node.locked():
        run = pool.submit(node.attempt, plan, prelude=announce_wait)
        wait_for(node.target.path("/srv/waits").exists, 60)
        node.edit("printf mine > patch.yaml")
    assert "changed on the node meanwhile" in run.result().stderr
    with node.locked():
        assert node.call("rollback", "restore") == {"restored": False, "replaced": []}
    assert node.files() == FIRST | {"patch.yaml": "mine"}


def test_an_edit_by_hand_just_before_the_commit_stops_the_run_and_is_not_rolled_back(node):
    edit_late = (
        "import rollback_copy; add = rollback_copy.add_files\n"
        "rollback_copy.add_files = lambda *a: add(*a) or os.system('printf mine > /etc/pixelnode/patch.yaml')"
    )
    assert "changed on the node meanwhile" in node.attempt(node.plan(SECOND), prelude=edit_late).stderr
    assert not node.call("rollback", "restore")["restored"]
    assert node.files() == FIRST | {"patch.yaml": "mine"}


def test_files_are_synced_before_the_patch_and_the_waiting_patch_goes_after_it(node):
    node.leave_waiting("mine")
    done = node.attempt(node.plan(SECOND, replaces=True), prelude=TRACE)
    steps = done.stderr.splitlines()
    first_rename = steps.index("replace ring.json")
    commit = steps.index("replace patch.yaml")
    staging = "\n".join(steps[:first_rename])
    assert staging.count("/.deploy-") == 4  # These are the patch, its predecessor and the two layouts.
    assert "fsync /var/lib/pixelnode/incoming/" in staging
    assert f"fsync {json.loads(done.stdout)['replaced']}/{WAITING}" in staging
    assert {"replace bar.json", "replace lobby.fseq"} < set(steps[first_rename : commit - 3])
    folders = {"fsync /etc/pixelnode", "fsync /etc/pixelnode/shapes", "fsync /etc/pixelnode/scenes"}
    assert set(steps[commit - 3 : commit]) == folders
    assert steps[commit + 1 : commit + 3] == ["fsync /etc/pixelnode", f"unlink {WAITING}"]


def test_a_card_that_fills_up_leaves_the_old_patch_with_all_its_old_files(node):
    plan = node.plan(SECOND | {"last.json": "x" * 9000})
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000))"
    assert "File too large" in node.attempt(plan, prelude=limit).stderr
    assert node.files() == FIRST


@pytest.mark.parametrize("cut_at", ["ring.json", "patch.yaml"])
def test_the_next_run_completes_a_change_that_a_power_cut_interrupted(node, cut_at):
    cut = (
        "real = os.replace\n"
        f"os.replace = lambda old, new, **more: os._exit(9) if new == {cut_at!r} else real(old, new, **more)"
    )
    assert node.attempt(node.plan(SECOND), prelude=cut).returncode == 9
    assert node.files()["patch.yaml"] == "first"
    node.target.ssh("rm -r /run/pixelnode-deploy")
    assert node.plan(SECOND)["edited"] == []
    node.install(SECOND)
    assert node.files() == SECOND


# Letter case.


def test_a_scene_whose_name_differs_only_in_case_does_not_silently_replace_the_nodes(node):
    node.edit("printf recorded > scenes/foyer.fseq; printf 'its map' > scenes/foyer.fseq.map")
    files = FIRST | {"Scenes/Foyer.fseq": "shipped", "Scenes/Foyer.fseq.map": "our map"}
    assert node.plan(files)["at_risk"] == ["scenes/foyer.fseq"]
    assert node.fetch(files)[0] == {"Scenes/Foyer.fseq": "recorded", "Scenes/Foyer.fseq.map": "its map"}
    replaced = node.install(files, replaces=True)["replaced"]
    assert node.kept_in(replaced) == {"scenes/foyer.fseq": "recorded", "scenes/foyer.fseq.map": "its map"}
    assert node.files() == FIRST | {"scenes/foyer.fseq": "shipped", "scenes/foyer.fseq.map": "our map"}
    assert not node.install(files)["changed"]


def test_a_scene_in_another_case_that_is_made_during_the_run_stops_it(node):
    plan = node.plan(FIRST | {"scenes/Foyer.fseq": "shipped"})
    node.edit("printf recorded > scenes/foyer.fseq")
    assert "changed on the node meanwhile" in node.attempt(plan).stderr
    assert node.files() == FIRST | {"scenes/foyer.fseq": "recorded"}


def test_an_inventory_may_have_two_files_that_differ_only_in_case(node):
    files = FIRST | {"scenes/Lobby.fseq": "another lobby"}
    node.install(files)
    assert node.files() == files


# Channel maps.


def test_a_map_that_only_the_node_has_stays_and_stops_nothing(node):
    node.edit(f"printf mine > {MAP}")
    assert node.plan(SECOND)["at_risk"] == []
    assert node.fetch(FIRST) == ({MAP: "mine"}, [])
    assert node.fetch(FIRST, shared_files=[SCENE]) == ({}, [])
    node.install(SECOND, replaces=True)
    assert node.files() == SECOND | {MAP: "mine"}


@pytest.mark.parametrize(
    ("change", "replaces", "in_use"),
    [
        ({"patch.yaml": "second"}, False, "mine"),
        ({}, True, "shipped"),
        ({MAP: "newer"}, False, "newer"),
        ({SCENE: "new lobby"}, False, "shipped"),
    ],
)
def test_a_map_that_differs_on_the_node_stops_nothing_and_is_never_lost(node, change, replaces, in_use):
    node.install(FIRST | {MAP: "shipped"})
    node.finish()
    node.edit(f"printf mine > {MAP}")
    plan = node.plan(FIRST | {MAP: "shipped"} | change, replaces)
    assert plan["at_risk"] == []
    replaced = node.carry_out(plan)["replaced"]
    assert node.files()[MAP] == in_use
    assert (node.kept_in(replaced) if replaced else node.files())[MAP] == "mine"


def test_fetching_brings_the_patchs_recordings_with_their_maps_and_no_other_file(node):
    patch = f"mine {SCENE} scenes/new.fseq scenes/gone.fseq inventory.yml .hidden.fseq ../up.fseq /usb/a.fseq"
    node.edit(
        f"printf '{patch}' > patch.yaml; printf new > scenes/new.fseq; printf map > scenes/new.fseq.map"
    )
    node.edit("touch scenes/unnamed.fseq inventory.yml .hidden.fseq")
    recording = {"scenes/new.fseq": "new", "scenes/new.fseq.map": "map"}
    assert node.fetch(FIRST) == ({"patch.yaml": patch} | recording, [])
    assert node.fetch(FIRST, shares_folder=True) == ({"patch.yaml": patch}, ["scenes/new.fseq"])


# The waiting patch.


@pytest.mark.parametrize(
    ("command", "is_adopted"),
    [
        ("true", True),
        ("printf older > patch.yaml", True),
        ("rm patch.yaml", True),
        ("printf waiting > patch.yaml", True),
        ("printf mine > patch.yaml; touch -d 2020-01-01 patch.yaml", False),
        (f"printf '\\377\\000' > {BASE}", False),
        (f"mv {BASE} real; ln -s real {BASE}", False),
        (f"rm {BASE}; mkfifo {BASE}", False),
        (f"rm {BASE}; touch -d @1000 {WAITING}; touch -d @1002 patch.yaml", True),
        (f"rm {BASE}; touch -d @1000 {WAITING}; touch -d @1003 patch.yaml", False),
    ],
)
def test_the_waiting_patch_is_adopted_only_if_it_is_current(node, command, is_adopted):
    node.leave_waiting("waiting", contains=["older", "first"])
    node.edit(command)
    before = node.files()
    plan = node.plan_own_patch()
    node.carry_out(plan)
    assert plan["removes_waiting"] == is_adopted
    assert node.files() == (FIRST | {"patch.yaml": "waiting"} if is_adopted else before)


def test_fetching_takes_the_edit_by_hand_and_leaves_an_outdated_waiting_patch(node):
    node.leave_waiting("waiting")
    node.edit("printf mine > patch.yaml")
    before = node.files()
    assert node.plan(FIRST | {"patch.yaml": "waiting"})["at_risk"] == ["patch.yaml"]
    assert node.fetch(FIRST) == ({"patch.yaml": "mine"}, [])
    plan = node.plan(FIRST | {"patch.yaml": "mine"})
    assert plan["at_risk"] == []
    node.carry_out(plan)
    assert node.files() == before


def test_replacing_keeps_an_outdated_waiting_patch_with_its_base(node):
    node.leave_waiting("waiting")
    node.edit("printf mine > patch.yaml")
    replaced = node.install(FIRST, replaces=True)["replaced"]
    assert node.files() == FIRST
    assert node.kept_in(replaced) == {"patch.yaml": "mine", WAITING: "waiting", BASE: f"{sha256('first')}\n"}


def test_fetching_a_map_does_not_undo_a_waiting_patch_that_the_inventory_has(node):
    node.edit(f"printf mine > patch.yaml; printf map > {MAP}")
    node.leave_waiting("waiting", contains=["mine"])
    assert node.fetch(FIRST | {"patch.yaml": "waiting"}) == ({MAP: "map"}, [])


def test_adoption_writes_the_recordings_maps_first_and_a_rollback_undoes_it_all(node):
    node.leave_waiting("waiting")
    node.edit("printf stale > scenes/other.fseq.map")
    before = node.files()
    maps = {MAP: "the old map", "scenes/other.fseq.map": "another"}
    node.give_adoption_module(maps)
    done = node.attempt(node.plan_own_patch(), prelude=TRACE)
    assert node.files() == FIRST | {"patch.yaml": "waiting"} | maps, done.stderr
    assert done.stderr.index("replace lobby.fseq.map") < done.stderr.index("replace patch.yaml")
    assert node.owners(MAP) == ["pixelnode:pixelnode 644"]
    assert node.kept_in(json.loads(done.stdout)["replaced"]) == {"scenes/other.fseq.map": "stale"}
    assert node.call("rollback", "restore") == {"restored": True, "replaced": []}
    assert node.files() == before


def test_a_fetched_waiting_patch_gets_its_maps_in_the_inventory_and_on_the_node(node):
    node.leave_waiting("waiting scenes/own.fseq")
    node.edit("printf own > scenes/own.fseq")
    maps = {MAP: "the old map", "scenes/own.fseq.map": "another"}
    node.give_adoption_module(maps)
    fetched, _ = node.fetch(FIRST, shares_folder=True)
    assert fetched == {"patch.yaml": "waiting scenes/own.fseq", MAP: "the old map"}
    node.install(FIRST | fetched)
    assert node.files() == FIRST | fetched | maps | {"scenes/own.fseq": "own"}


def test_release_one_has_no_editor_package_and_so_no_maps(node):
    shutil.rmtree(node.target.path(f"{PACKAGE}/editor"))
    node.leave_waiting("waiting")
    node.carry_out(node.plan_own_patch())
    assert node.files() == FIRST | {"patch.yaml": "waiting"}


def test_a_wrong_answer_about_the_maps_changes_nothing(node):
    node.leave_waiting("waiting")
    before = node.files()
    plan = node.plan_own_patch()
    for output in ({"patch.yaml": ""}, {"../up.map": ""}, {"/etc/a.map": ""}, {MAP: 1}, [MAP]):
        node.give_adoption_module(output)
        assert node.attempt(plan).stderr.startswith("The waiting patch was not adopted"), output
    node.target.write(f"{PACKAGE}/editor/adoption.py", "import pixelnode.editor.missing")
    assert node.attempt(plan).stderr.startswith("The waiting patch was not adopted")
    assert node.files() == before


def test_a_rollback_does_not_make_an_outdated_waiting_patch_of_release_two_current(node):
    node.edit(f"printf waiting > {WAITING}; touch -d 2020-01-01 {WAITING}")
    node.install(SECOND, replaces=True)
    node.call("rollback", "restore")
    assert node.files() == FIRST | {WAITING: "waiting"}
    assert not node.plan_own_patch()["removes_waiting"]


# The editor's work during a run.


def test_what_was_saved_while_a_reboot_was_due_outlives_the_rollback_of_a_second_run(node):
    node.leave_waiting("waiting")
    before = node.files()
    node.carry_out(node.plan_own_patch())
    node.call("rollback", "hold")
    node.edit("printf 'with a scene' > patch.yaml; printf recorded > scenes/new.fseq")
    node.leave_waiting("waiting again", contains=["with a scene"])
    node.carry_out(node.plan_own_patch())
    [replaced] = node.call("rollback", "restore")["replaced"]
    assert node.files() == before | {"scenes/new.fseq": "recorded"}
    kept = node.kept_in(replaced)
    assert (kept["patch.yaml"], kept[WAITING]) == ("with a scene", "waiting again")


def test_a_rollback_leaves_a_new_waiting_patch_and_the_files_that_it_may_name(node):
    node.install(SECOND)
    node.leave_waiting("waiting ring.json", contains=["second"])
    node.call("rollback", "restore")
    waiting = {WAITING: "waiting ring.json", BASE: f"{sha256('second')}\n", "ring.json": "ring"}
    assert node.files() == FIRST | waiting


def test_a_recording_that_the_editor_adds_after_the_restart_counts_as_an_edit(node):
    node.install(SECOND)
    node.edit("printf 'second scenes/cut.fseq' > patch.yaml; printf frames > scenes/cut.fseq")
    assert node.plan(SECOND)["at_risk"] == ["patch.yaml"]
    [replaced] = node.call("rollback", "restore")["replaced"]
    assert node.kept_in(replaced) == {"patch.yaml": "second scenes/cut.fseq"}
    assert node.files() == FIRST | {"scenes/cut.fseq": "frames"}


def test_the_editors_own_files_are_left_alone(node):
    names = [
        "replaced/old.yaml",
        ".patch.yaml.upload/part",
        "scenes/.take.fseq.recording",
        "scenes/take.fseq",
    ]
    node.edit(f"mkdir replaced .patch.yaml.upload; printf work | tee {' '.join(names)}")
    work = dict.fromkeys(names, "work")
    plan = node.plan(SECOND)
    node.edit("printf ' grows' >> scenes/take.fseq")
    work["scenes/take.fseq"] = "work grows"
    node.carry_out(plan)
    node.call("rollback", "hold")
    assert node.files() == SECOND | work
    links = node.target.ssh("find /run/pixelnode-deploy/previous/etc -type l -printf '%f\\n'").stdout
    assert sorted(links.split()) == ["lobby.fseq", "take.fseq"]
    node.call("rollback", "restore")
    assert node.files() == FIRST | work


def test_a_recording_under_way_is_not_replaced(node):
    node.edit("touch scenes/take.fseq scenes/.take.fseq.recording")
    wanted = {"patch.yaml": sha256("first"), "scenes/Take.fseq": sha256("shipped")}
    done = node.script("patch_files", "compare", wanted=wanted, scenes=["scenes/Take.fseq"], replaces=True)
    assert done.stderr.startswith("The node is recording into /etc/pixelnode/scenes/take.fseq")
