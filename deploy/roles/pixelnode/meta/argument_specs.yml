---
argument_specs:
  main:
    short_description: Install pixelnode and its patch on a Raspberry Pi, and keep it running
    description:
      - For Raspberry Pi OS Bookworm and Trixie. Relative paths count from the inventory's folder.
      - Give either pixelnode_wheel, or pixelnode_git_url with pixelnode_git_ref.
    options: &options
      pixelnode_patch:
        description:
          - This node's patch. The layouts and scenes that it names must be in its folder, or below.
          - Required, unless pixelnode_keep_patch is set.
        type: path
        default: ""
      pixelnode_board:
        description:
          - The kind of Pi. pi3 also stands for all before it, and for the Zeros.
          - auto goes only with pixelnode_keep_patch, as an inventory's patch is checked before any Pi is asked.
        choices: [pi3, pi4, pi5, auto]
        default: auto
      pixelnode_keep_patch:
        description: The patch lives on the Pi alone, and a Pi without one starts with an example.
        type: bool
        default: false
      pixelnode_if_edited:
        description:
          - What to do if the patch, a layout or a scene was edited or made on the node, and differs from yours.
          - fetch copies the node's here, and replace installs yours. Both keep the version that loses.
        choices: [stop, fetch, replace]
        default: stop
      pixelnode_wheel:
        description: The release to install, as a wheel on the control machine.
        type: path
        default: ""
      pixelnode_git_url:
        description: A repository from which the control machine builds the release. The Pi needs no access.
        default: ""
      pixelnode_git_ref:
        description: The tag or commit to build. It is built once, so a branch would not be followed.
        default: ""
      pixelnode_wheelhouse:
        description: A folder with wheels of all dependencies. With it, the Pi needs no internet.
        type: path
        default: ""
      pixelnode_build_packages:
        description: What apt installs on a Pi that has to compile rpi-ws281x.
        type: list
        elements: str
        default: [gcc, libc6-dev, python3-dev]
      pixelnode_allow_reboot:
        description: Reboot the Pi if its new boot settings need that.
        type: bool
        default: false
      pixelnode_web_host:
        description: The monitor's address. 127.0.0.1 closes it to the LAN.
        default: 0.0.0.0
      pixelnode_web_port:
        description: The monitor's port. 0 takes the patch's, or else 8512.
        type: int
        default: 0
      pixelnode_announce:
        description: Announce the monitor through Avahi, for `pixelnode find` and browsers.
        type: bool
        default: true
      pixelnode_address:
        description:
          - A static address for the wired port, such as 2.0.0.5/8, beside the one from DHCP.
          - none takes it away again, and empty leaves it as it is.
        default: ""
      pixelnode_interface:
        description: The port that gets it. Empty is the port of the run before, or else the first wired one.
        default: ""
      pixelnode_link_local:
        description: Wired ports also take an address in 169.254.0.0/16, and stay up without DHCP.
        type: bool
        default: true
      pixelnode_watchdog_seconds:
        description: A node that has sent no frame for this long is restarted.
        type: int
        default: 5
      pixelnode_settle_seconds:
        description: A node that was started must run for this long to count as healthy.
        type: int
        default: 10
      pixelnode_health_timeout_seconds:
        description: How much longer to wait for that, before the change is rolled back.
        type: int
        default: 60
      pixelnode_environment:
        description: Environment variables for the service and for doctor.
        type: dict
        default: {}
      pixelnode_control_python:
        description: A Python on the control machine that has pixelnode. The default is Ansible's own.
        type: path
  check:
    short_description: Check the patch and the release on the control machine, without touching the Pi
    options: *options
  wheels:
    short_description: Build the dependencies on a Pi with internet, and fetch them into the wheelhouse
    options: *options
  uninstall:
    short_description: Remove all that the role has added, but for the patch, its files and the token
    options: *options
