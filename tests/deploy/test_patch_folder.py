"""The role's scripts in a folder that the user pixelnode can write. A playbook for each case is too slow."""

import hashlib
import json
import shlex
import shutil

import pytest

from tests.support.hosts.playbook import DEPLOY

pytestmark = pytest.mark.timeout(600)
UNIT = "/usr/local/lib/systemd/system/pixelnode.service"
SECRET = "for root alone\n"
SCENE = "scenes/lobby.fseq"


class Node:
    def __init__(self, target):
        self.target, self.folder = target, target.path("/etc/pixelnode")

    def script(self, name, action, **arguments):
        return self.target.ssh(f"python3 /srv/role/{name}.py {action} {shlex.quote(json.dumps(arguments))}")

    def call(self, name, action, **arguments):
        done = self.script(name, action, **arguments)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout) if name == "patch_files" else done.stdout

    def as_user(self, command):
        setpriv = "setpriv --reuid=pixelnode --regid=pixelnode --clear-groups"
        return self.target.ssh(f"cd /etc/pixelnode && {setpriv} sh -ec {shlex.quote(command)}")

    def edit(self, command):
        done = self.as_user(command)
        assert done.returncode == 0, done.stderr

    def plan(self, files):
        """Sends the files as the role does, and compares them."""
        for name, text in files.items():
            incoming = f"/var/lib/pixelnode/incoming/{hashlib.sha1(name.encode()).hexdigest()}"
            place = incoming if name == SCENE else f"/run/pixelnode-deploy/trial/{name}"
            self.target.ssh(f"mkdir -p $(dirname {place}) && printf %s {shlex.quote(text)} > {place}")
        wanted = {name: hashlib.sha256(text.encode()).hexdigest() for name, text in files.items()}
        return self.call("patch_files", "compare", wanted=wanted, scenes=[SCENE] * (SCENE in files))

    def install(self, files, edit=True):
        plan = self.plan(files)
        self.call("rollback", "keep", names=plan["touches"], scenes=plan["scenes"])
        return self.call("patch_files", "install", plan=plan, edit=edit)

    def files(self):
        paths = (path for path in self.folder.rglob("*") if path.is_file() and not path.is_symlink())
        names = {str(path.relative_to(self.folder)): path.read_text() for path in paths}
        return {name: text for name, text in names.items() if name not in ("token", ".patch.yaml.previous")}

    def owners(self, names):
        return self.target.ssh(f"cd /etc/pixelnode && stat --format='%U:%G %a' {names}").stdout.splitlines()


FIRST = {"patch.yaml": "first", "shapes/bar.json": "bar", SCENE: "lobby"}
SECOND = {"patch.yaml": "second", "shapes/bar.json": "longer bar", SCENE: "new lobby", "ring.json": "ring"}


@pytest.fixture(scope="module")
def card(blank):
    shutil.copytree(DEPLOY / "roles/pixelnode/files", blank.target.path("/srv/role"))
    blank.target.ssh("useradd --system pixelnode")
    blank.target.write(
        UNIT, "[Service]\nExecStart=true /etc/pixelnode/patch.yaml\nReadWritePaths=/etc/pixelnode\n"
    )
    return blank.target


@pytest.fixture
def node(card):
    card.ssh("rm -rf /etc/pixelnode /var/lib/pixelnode /run/pixelnode-deploy /root/secrets")
    card.write("/root/secrets/bar.json", SECRET, 0o600)
    node = Node(card)
    node.call("patch_files", "token")
    node.call("patch_files", "install", plan=node.plan(FIRST), edit=True)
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
    assert node.call("rollback", "restore") == "restored\n"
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
