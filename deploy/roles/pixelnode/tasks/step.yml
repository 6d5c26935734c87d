# Takes pixelnode_step, and fails unless the node is healthy afterwards.
---
- name: Reboot
  ansible.builtin.reboot:
  when: pixelnode_step == 'reboot'

- name: Wait for a healthy node, after a restart or reload if one is needed
  ansible.builtin.command:
    argv:
      - python3
      - "-"
      - "{{ pixelnode_step }}"
      - "{{ pixelnode_settle_seconds }}"
      - "{{ pixelnode_health_timeout_seconds }}"
    stdin: "{{ lookup('file', 'health.py') }}"
  changed_when: pixelnode_step in ['restart', 'reload']
