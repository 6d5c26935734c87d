import signal

from tests.support.commands import free_port, wait_for
from tests.support.desks import sacn_desk, shows, strip, udp, wait_for_frames
from tests.support.node import RunningNode, on_loopback
from tests.support.packets import art_dmx

LEVELS = list(range(1, 25))


def reload(node, patch, expected="patch reloaded"):
    count = node.log.count(expected)
    node.write(patch)
    node.process.send_signal(signal.SIGHUP)
    node.wait_for_log(expected, count + 1)


def lit_node(tmp_path, pi, *outputs, options=()):
    """Its desk has sent once and is silent, so only the node remembers the levels."""
    node = RunningNode(tmp_path, on_loopback({"outputs": list(outputs)}), *options, pi=pi)
    with udp() as desk:
        desk.sendto(art_dmx(1, LEVELS), node.address("artnet"))
    return node


def since_first_light(pi, line="pwm0"):
    frames = pi.frames(line)
    assert not any(frame.torn for frame in frames)
    assert min(frame.gap_ns for frame in frames[1:]) >= 300_000
    looks = [frame.data for frame in frames]
    return [look for at, look in enumerate(looks) if at and look != looks[at - 1]]


def test_a_new_patch_takes_over_between_two_frames_with_the_same_levels(tmp_path, pi):
    with lit_node(tmp_path, pi, strip()) as node:
        wait_for(lambda: shows(pi, LEVELS[:12]))
        reload(node, node.patch | {"fps": 25, "outputs": [strip(order="bgr")]})
        wait_for_frames(pi, 2)
        assert since_first_light(pi) == [bytes(LEVELS[:12]), bytes([3, 2, 1, 6, 5, 4, 9, 8, 7, 12, 11, 10])]


def test_leds_that_leave_go_dark_and_those_that_stay_do_not(tmp_path, pi):
    with lit_node(tmp_path, pi, strip(18, 8), strip(10, 4)) as node:
        wait_for(lambda: shows(pi, LEVELS))
        reload(node, node.patch | {"outputs": [strip(18, 4), strip(21, 4, dma=9)]})
        wait_for(lambda: shows(pi, LEVELS[:12], "pcm"))
        assert since_first_light(pi) == [bytes(LEVELS), bytes(LEVELS[:12]) + bytes(12), bytes(LEVELS[:12])]
        assert shows(pi, bytes(12), "spi")


def test_a_pin_that_is_given_up_goes_low_and_carries_nothing(tmp_path, pi):
    def pins():
        return [pi.pin(gpio) for gpio in (18, 12, 13, 21, 10)]

    outputs = [strip(18), strip(13, invert=True), strip(21, dma=9), strip(10)]
    with lit_node(tmp_path, pi, *outputs) as node:
        assert pins() == ["pwm0", "input", "pwm1", "pcm", "spi"]
        reload(node, node.patch | {"outputs": [strip(12)]})
        assert pins() == ["low", "pwm0", "high", "low", "low"]  # behind its inverter, GPIO 13's wire is low
    assert pins() == ["low", "low", "high", "low", "low"]


def test_a_pin_that_a_killed_node_left_connected_does_not_carry_the_next_ones_frames(tmp_path, pi):
    lit_node(tmp_path, pi, strip(18)).stop(signal.SIGKILL)
    assert pi.pin(18) == "pwm0"
    with lit_node(tmp_path, pi, strip(12)):
        assert (pi.pin(18), pi.pin(12)) == ("low", "pwm0")


def test_a_bad_patch_or_a_busy_port_is_reported_and_the_old_patch_runs_on(tmp_path, pi):
    with lit_node(tmp_path, pi, strip()) as node, udp() as other:
        good, address = node.patch, node.address("artnet")
        reload(node, "outputs: [{gpio: 18, fixtures: [{pixles: 3}]}]", "was refused")
        assert 'patch.yaml:1: outputs[0].fixtures[0].pixles: unknown key; the closest is "pixels"' in node.log
        other.bind(("127.0.0.1", 0))
        reload(node, good | {"inputs": {"artnet": {"port": other.getsockname()[1]}}}, "is in use by")
        other.sendto(art_dmx(1, [9] * 12), address)
        wait_for(lambda: shows(pi, [9] * 12))
        assert since_first_light(pi) == [bytes(LEVELS[:12]), bytes([9] * 12)]


def test_a_patch_that_this_pi_is_not_set_up_for_leaves_the_old_one_running(tmp_path, pi):
    (pi.root / "dev/spidev0.0").unlink()
    with lit_node(tmp_path, pi, strip(18)) as node:
        wait_for(lambda: shows(pi, LEVELS[:12]))
        reload(node, node.patch | {"outputs": [strip(10)]}, "dtparam=spi=on")
        wait_for_frames(pi, 3)
        assert since_first_light(pi) == [bytes(LEVELS[:12])]


def test_a_changed_input_is_reopened(tmp_path, pi):
    with lit_node(tmp_path, pi, strip()) as node, udp() as other:
        old_address = node.address("artnet")
        reload(node, node.patch | {"inputs": {"sacn": {"port": free_port(), "interface": "lo"}}})
        other.bind(old_address)
        with sacn_desk(node, {1: [9] * 12}):
            wait_for(lambda: shows(pi, [9] * 12))


def test_watch_follows_the_patch_and_its_layouts(tmp_path, pi):
    layout = tmp_path / "ledmap.json"
    layout.write_text('{"map": [1, 0, 2, 3]}')
    with lit_node(tmp_path, pi, strip(), options=["--watch"]) as node:
        node.write(
            node.patch | {"outputs": [strip() | {"fixtures": [{"layout": layout.name, "universe": 1}]}]}
        )
        wait_for(lambda: shows(pi, [4, 5, 6, 1, 2, 3, *LEVELS[6:12]]))
        layout.write_text('{"map": [0, 1, 3, 2]}')
        wait_for(lambda: shows(pi, [*LEVELS[:6], 10, 11, 12, 7, 8, 9]))
        assert node.log.count("patch reloaded") == 2
