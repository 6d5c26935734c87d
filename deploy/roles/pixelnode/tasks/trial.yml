# The new release examines the Pi for a copy of the new patch, which lies in memory. The node runs on.
---
- name: Put a copy of the inventory's patch and its layouts aside
  when: not pixelnode_keep_patch | bool
  vars:
    pixelnode_small_files: "{{ pixelnode_digests | reject('in', pixelnode_shipped_scenes) }}"
  block:
    - name: Make the folders for the copy
      ansible.builtin.file:
        path: "{{ [pixelnode_trial, item] | path_join }}"
        state: directory
        mode: "0755"
      loop: "{{ pixelnode_small_files | map('dirname') | unique(case_sensitive=true) }}"
      changed_when: false
      diff: false

    - name: Send the copy
      ansible.builtin.copy:
        src: "{{ pixelnode_sources[item] }}"
        dest: "{{ pixelnode_trial }}/{{ item }}"
        mode: "0644"
      loop: "{{ pixelnode_small_files }}"
      changed_when: false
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
      - pixelnode_report.board | default('', true) | length > 0 and pixelnode_board in ['auto', pixelnode_report.board]
      - pixelnode_obstacles | length == 0
    fail_msg: |-
      {% if not pixelnode_report and pixelnode_doctor.stderr is match(pixelnode_trial) %}
      Release {{ pixelnode_release_name }} does not take the patch on this Pi; check pixelnode_board too:
      {{ pixelnode_doctor.stderr | replace(pixelnode_trial ~ '/patch.yaml', pixelnode_patch or 'patch.yaml') }}
      {% elif not pixelnode_report %}
      Release {{ pixelnode_release_name }} does not work on this Pi:
      {{ pixelnode_doctor.stderr_lines | last | default(pixelnode_doctor.msg) }}
      {% elif not pixelnode_report.board %}
      {{ inventory_hostname }} is not a Raspberry Pi; check its address in the inventory.
      {% elif pixelnode_board not in ['auto', pixelnode_report.board] %}
      {{ inventory_hostname }} is a {{ pixelnode_report.model }}; set its pixelnode_board to {{ pixelnode_report.board }}.
      {% else %}
      {{ pixelnode_obstacles | map(attribute='message') | join('\n') }}
      {% endif %}
      {% if pixelnode_takes_waiting_patch %}
      To do without the patch that waits, delete /etc/pixelnode/patch.waiting.yaml.
      {% endif %}
      The node was not changed.
    quiet: true
  vars:
    pixelnode_obstacles: "{{ pixelnode_findings | selectattr('level', '==', 'error') | rejectattr('boot_setting') }}"
