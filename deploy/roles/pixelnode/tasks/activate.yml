# No handlers: the files are compared with what runs, so a run that was cut short is finished by the next.
---
- name: Compare the files with what runs
  ansible.builtin.command:
    argv: [python3, "-", compare]
    stdin: "{{ pixelnode_rollback_script }}"
  register: pixelnode_comparison
  changed_when: false

- name: Remember the differences
  ansible.builtin.set_fact:
    pixelnode_changes: "{{ pixelnode_comparison.stdout | from_json }}"

- name: Choose how the node takes them up
  ansible.builtin.set_fact:
    pixelnode_step: >-
      {{ 'reboot' if pixelnode_reboots
         else 'hold' if pixelnode_waits_for_reboot
         else 'restart' if pixelnode_changes.needs_restart or pixelnode_token | default({}) is changed
           or pixelnode_sysctl is changed
         else 'reload' if pixelnode_changes.patch
         else 'nothing' }}

- name: Keep the old patch running until the reboot, or stop keeping it
  ansible.builtin.command:
    argv: [python3, "-", "{{ 'hold' if pixelnode_step == 'hold' else 'release' }}"]
    stdin: "{{ pixelnode_rollback_script }}"
  changed_when: true
  when: (pixelnode_step == 'hold' and pixelnode_changes.was_running) != pixelnode_changes.is_held

- name: Start the node at boot
  ansible.builtin.systemd_service:
    name: pixelnode
    enabled: true
    daemon_reload: true
  when: pixelnode_changes.unit or pixelnode_changes.is_held or not pixelnode_pi.is_enabled

- name: Put the copy where a reboot does not lose it
  ansible.builtin.command:
    argv: [python3, "-", save]
    stdin: "{{ pixelnode_rollback_script }}"
  changed_when: true
  when: pixelnode_step == 'reboot'

- name: Take the step
  ansible.builtin.import_tasks: step.yml
  when: pixelnode_step != 'hold'

- name: Drop the copy and old releases, and write everything to the card
  ansible.builtin.command:
    argv: [python3, "-", finish]
    stdin: "{{ pixelnode_rollback_script }}"
  changed_when: false
  when: pixelnode_step != 'hold'
