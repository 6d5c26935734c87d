---
- name: Set the wired port's addresses
  ansible.builtin.command:
    argv: [python3, "-", "{{ pixelnode_wishes | to_json }}"]
    stdin: "{{ pixelnode_script_head }}{{ lookup('file', 'network.py') }}"
  vars:
    pixelnode_wishes:
      address: "{{ 'none' if pixelnode_removes_addresses is defined else pixelnode_address | string }}"
      interface: "{{ pixelnode_interface }}"
      link_local: "{{ pixelnode_link_local | bool and pixelnode_removes_addresses is not defined }}"
      dry_run: "{{ ansible_check_mode or pixelnode_only_tries | default(false) }}"
  register: pixelnode_addressing
  check_mode: false
  changed_when: pixelnode_addressing.rc == 0 and pixelnode_network.changed and not pixelnode_only_tries | default(false)
  failed_when: false

- name: Check that the addresses suit the Pi
  ansible.builtin.fail:
    msg: >-
      {{ pixelnode_addressing.stderr | default(pixelnode_addressing.msg, true) }}
      {{ 'The node was not changed.' if pixelnode_only_tries | default(false) else '' }}
  when: pixelnode_addressing.rc != 0
