# meta/argument_specs.yml explains each of these.
---
pixelnode_patch: ""
pixelnode_board: auto
pixelnode_keep_patch: false
pixelnode_if_edited: stop
pixelnode_wheel: ""
pixelnode_git_url: ""
pixelnode_git_ref: ""
pixelnode_wheelhouse: ""
pixelnode_build_packages: [gcc, libc6-dev, python3-dev]
pixelnode_allow_reboot: false
pixelnode_web_host: 0.0.0.0
pixelnode_web_port: 0
pixelnode_announce: true
pixelnode_address: ""
pixelnode_interface: ""
pixelnode_link_local: true
pixelnode_watchdog_seconds: 5
pixelnode_settle_seconds: 10
pixelnode_health_timeout_seconds: 60
pixelnode_environment: {}
pixelnode_control_python: "{{ ansible_playbook_python }}"
