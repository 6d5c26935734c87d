---
- name: Check the patch and the release, unless the playbook has
  ansible.builtin.include_tasks: check.yml
  when: pixelnode_release_name is not defined

- name: Look at the Pi
  ansible.builtin.import_tasks: survey.yml

- name: Check that the Pi can take its address
  ansible.builtin.include_tasks: network.yml
  vars:
    pixelnode_only_tries: true
  when: pixelnode_address | string | length > 0

- name: Look for what was edited on the node
  ansible.builtin.include_tasks: compare.yml
  when: not pixelnode_keep_patch | bool

- name: Install the release beside the one that runs
  ansible.builtin.include_tasks: install.yml
  when: not pixelnode_pi.has_release and not ansible_check_mode

- name: Fetch what was edited on the node
  ansible.builtin.include_tasks: fetch.yml
  when: pixelnode_fetches and not ansible_check_mode

- name: Take the node's own patch
  ansible.builtin.include_tasks: adopt.yml
  when: pixelnode_keep_patch | bool and (pixelnode_pi.has_release or not ansible_check_mode)

- name: Try the release and the patch on the Pi
  ansible.builtin.include_tasks: trial.yml
  when: not ansible_check_mode

- name: Send the scenes that the Pi lacks
  ansible.builtin.include_tasks: scenes.yml
  when: not ansible_check_mode and pixelnode_plan.scenes | intersect(pixelnode_plan.writes) | length > 0

- name: Prepare the system
  ansible.builtin.include_tasks: system.yml
  when: not (pixelnode_pi.is_prepared and pixelnode_pi.has_release)

# Where /proc/sys is read-only this fails, and doctor's warning is shown at the end.
- name: Apply the limit on socket buffers now
  ansible.builtin.command:
    argv: [sysctl, -w, "net.core.rmem_max={{ pixelnode_buffer_bytes }}"]
  register: pixelnode_sysctl
  changed_when: pixelnode_sysctl.rc == 0 and not pixelnode_sysctl.stderr
  failed_when: false
  when: "'buffers' in pixelnode_findings | map(attribute='kind')"

- name: Show how the patch and its layouts change
  ansible.builtin.copy:
    src: "{{ pixelnode_sources[pixelnode_plan.origins[item]] }}"
    dest: /etc/pixelnode/{{ item }}
    mode: "0644"
  loop: "{{ pixelnode_plan.writes | reject('in', pixelnode_plan.scenes) if not pixelnode_keep_patch | bool else [] }}"
  check_mode: true
  when: ansible_check_mode or ansible_diff_mode

- name: Show what would change
  when: ansible_check_mode
  block:
    - name: Compare the unit and the boot settings
      ansible.builtin.include_tasks: configure.yml
      when: pixelnode_sheet is defined

    - name: Say what would follow
      ansible.builtin.debug:
        msg: >-
          Release {{ pixelnode_release_name }} {{ 'is' if pixelnode_pi.has_release else 'would be' }} installed.
          {{ 'These would be written: ' ~ pixelnode_plan.writes | join(', ') ~ '.'
             if pixelnode_plan.writes | default([]) and not pixelnode_fetches else '' }}
          {{ 'What was edited on the node would be fetched.' if pixelnode_fetches else '' }}
          {{ 'The waiting patch is outdated, and would be left where it is.' if pixelnode_leaves_waiting_patch else '' }}
          {{ 'The boot settings would change, which may need a reboot.'
             if pixelnode_config_txt | default({}) is changed or pixelnode_cmdline_txt | default({}) is changed else '' }}

- name: Change the node, or leave it as it was
  when: not ansible_check_mode
  block:
    - name: Keep a copy of what runs now
      ansible.builtin.command:
        argv: [python3, "-", keep]
        stdin: "{{ pixelnode_rollback_script }}"
      changed_when: false

    - name: Install the patch, its layouts and its scenes
      ansible.builtin.command:
        argv: [python3, "-", install, "{{ pixelnode_arguments | to_json }}"]
        stdin: "{{ pixelnode_files_script }}"
      vars:
        pixelnode_arguments:
          program: "{{ pixelnode_release }}/bin/pixelnode"
          plan: "{{ pixelnode_plan }}"
          edit: "{{ pixelnode_is_editable }}"
      environment: "{{ pixelnode_environment }}"
      register: pixelnode_installed
      changed_when: pixelnode_installed.rc == 0 and (pixelnode_installed.stdout | from_json).changed

    - name: Write the unit and the boot settings
      ansible.builtin.import_tasks: configure.yml

    - name: Put them to work
      ansible.builtin.import_tasks: activate.yml
  rescue:
    - name: Roll back
      ansible.builtin.include_tasks: roll_back.yml

- name: Give the node its addresses
  ansible.builtin.import_tasks: network.yml

- name: Announce the node
  ansible.builtin.template:
    src: avahi.service.j2
    dest: /etc/avahi/services/pixelnode.service
    mode: "0644"
  when: pixelnode_is_announced and pixelnode_pi.has_avahi and pixelnode_sheet is defined

- name: Stop announcing the node
  ansible.builtin.file:
    path: /etc/avahi/services/pixelnode.service
    state: absent
  when: not pixelnode_is_announced

- name: Say how the node stands
  ansible.builtin.debug:
    msg: "{{ lookup('template', 'outcome.j2').splitlines() }}"
  when: not ansible_check_mode
