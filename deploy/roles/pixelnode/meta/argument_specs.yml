---
argument_specs:
  main:
    short_description: Install pixelnode and its patch on a Raspberry Pi, and keep it running
    description:
      - For Raspberry Pi OS Bookworm and Trixie. Relative paths count from the inventory's folder.
      - Give either pixelnode_wheel, or pixelnode_git_url with pixelnode_git_ref.
    options: &options
      pixelnode_patch:
        description: This node's patch. The layouts that it names must be in its folder, or below.
        type: path
        required: true
      pixelnode_board:
        description: The kind of Pi. pi3 also stands for all before it, and for the Zeros.
        choices: [pi3, pi4, pi5]
        required: true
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
