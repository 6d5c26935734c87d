# The new release examines the Pi for a copy of the new patch, which lies in memory. The node runs on.
---
- name: Put a copy of the patch aside
  ansible.builtin.import_tasks: patch.yml
  vars:
    pixelnode_folder: "{{ pixelnode_trial }}"
  diff: false

- name: Run pixelnode doctor
  ansible.builtin.command:
    argv: ["{{ pixelnode_release }}/bin/pixelnode", doctor, --json, "{{ pixelnode_trial }}/patch.yaml"]
  environment: "{{ pixelnode_environment }}"
  register: pixelnode_doctor
  changed_when: false
  failed_when: false

- name: Remember doctor's report
  ansible.builtin.set_fact:
    pixelnode_report: "{{ pixelnode_doctor.stdout | default('{}', true) | from_json }}"

- name: Check that the Pi can run the patch
  ansible.builtin.assert:
    that:
      - pixelnode_report.board | default('') == pixelnode_board
      - pixelnode_obstacles | length == 0
    fail_msg: |-
      {% if not pixelnode_report and pixelnode_doctor.stderr is match(pixelnode_trial) %}
      Release {{ pixelnode_release_name }} does not take the patch on this Pi; check pixelnode_board too:
      {{ pixelnode_doctor.stderr | replace(pixelnode_trial ~ '/patch.yaml', pixelnode_patch) }}
      {% elif not pixelnode_report %}
      Release {{ pixelnode_release_name }} does not work on this Pi:
      {{ pixelnode_doctor.stderr_lines | last | default(pixelnode_doctor.msg) }}
      {% elif not pixelnode_report.board %}
      {{ inventory_hostname }} is not a Raspberry Pi; check its address in the inventory.
      {% elif pixelnode_report.board != pixelnode_board %}
      {{ inventory_hostname }} is a {{ pixelnode_report.model }}; set its pixelnode_board to {{ pixelnode_report.board }}.
      {% else %}
      {{ pixelnode_obstacles | map(attribute='message') | join('\n') }}
      {% endif %}
      The node was not changed.
    quiet: true
  vars:
    pixelnode_obstacles: "{{ pixelnode_findings | selectattr('level', '==', 'error') | rejectattr('boot_setting') }}"
