---
- name: Check the patch and the release, unless the playbook has
  ansible.builtin.include_tasks: check.yml
  when: pixelnode_sheet is not defined

- name: Look at the Pi
  ansible.builtin.import_tasks: survey.yml

- name: Install the release beside the one that runs
  ansible.builtin.include_tasks: install.yml
  when: not pixelnode_pi.has_release and not ansible_check_mode

- name: Try the release and the patch on the Pi
  ansible.builtin.include_tasks: trial.yml
  when: not ansible_check_mode

- name: Prepare the system
  ansible.builtin.import_tasks: system.yml
  when: not (pixelnode_pi.is_prepared and pixelnode_pi.has_release)

# Where /proc/sys is read-only this fails, and doctor's warning is shown at the end.
- name: Apply the limit on socket buffers now
  ansible.builtin.command:
    argv: [sysctl, -w, "net.core.rmem_max={{ pixelnode_buffer_bytes }}"]
  register: pixelnode_sysctl
  changed_when: pixelnode_sysctl.rc == 0 and not pixelnode_sysctl.stderr
  failed_when: false
  when: "'buffers' in pixelnode_findings | map(attribute='kind')"

- name: Show what would change
  when: ansible_check_mode
  block:
    - name: Compare the patch, the unit and the boot settings
      ansible.builtin.include_tasks: configure.yml

    - name: Say what would follow
      ansible.builtin.debug:
        msg: >-
          Release {{ pixelnode_release_name }} {{ 'is' if pixelnode_pi.has_release else 'would be' }} installed.
          {{ 'The boot settings would change, which may need a reboot.'
             if pixelnode_config_txt is changed or pixelnode_cmdline_txt is changed else '' }}

- name: Change the node, or leave it as it was
  when: not ansible_check_mode
  block:
    - name: Keep a copy of what runs now
      ansible.builtin.command:
        argv: [python3, "-", keep]
        stdin: "{{ pixelnode_rollback_script }}"
      changed_when: false

    - name: Write the patch, the unit and the boot settings
      ansible.builtin.import_tasks: configure.yml

    - name: Put them to work
      ansible.builtin.import_tasks: activate.yml
  rescue:
    - name: Roll back
      ansible.builtin.include_tasks: roll_back.yml

- name: Say how the node stands
  ansible.builtin.debug:
    msg: "{{ lookup('template', 'outcome.j2').splitlines() }}"
  when: not ansible_check_mode
