---
- name: Read what the Pi has
  ansible.builtin.command:
    argv: "{{ ['python3', '-', pixelnode_release, 'python3-venv'] + pixelnode_build_packages }}"
    stdin: "{{ lookup('file', 'survey.py') }}"
  register: pixelnode_survey
  changed_when: false
  check_mode: false

- name: Remember what the Pi has
  ansible.builtin.set_fact:
    pixelnode_pi: "{{ pixelnode_survey.stdout | from_json }}"

- name: Check the operating system
  ansible.builtin.assert:
    that: pixelnode_pi.is_supported
    fail_msg: >-
      {{ inventory_hostname }} needs Python 3.11 or later, and config.txt and cmdline.txt in /boot/firmware.
      Put Raspberry Pi OS Bookworm or Trixie on its card.
    quiet: true
