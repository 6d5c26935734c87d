# Takes the node's waiting patch if that is current, or else its patch, or else an example.
---
- name: Check the node's patch, and put a copy aside
  ansible.builtin.command:
    argv: [python3, "-", adopt, "{{ pixelnode_wishes | to_json }}"]
    stdin: "{{ pixelnode_files_script }}"
  vars:
    pixelnode_wishes:
      program: "{{ pixelnode_release }}/bin/pixelnode"
      starter: "{{ lookup('file', 'starter.yaml', rstrip=false) }}"
  environment: "{{ pixelnode_environment }}"
  register: pixelnode_adopted
  changed_when: false
  failed_when: false
  check_mode: false

- name: Check that the node's patch is good
  ansible.builtin.assert:
    that: pixelnode_adopted.rc == 0
    fail_msg: |-
      {{ pixelnode_adopted.stderr | default(pixelnode_adopted.msg, true) }}
      The node was not changed.
    quiet: true

- name: Remember the patch sheet
  ansible.builtin.set_fact:
    pixelnode_sheet: "{{ (pixelnode_adopted.stdout | from_json).sheet }}"
    pixelnode_plan: "{{ (pixelnode_adopted.stdout | from_json).plan }}"
