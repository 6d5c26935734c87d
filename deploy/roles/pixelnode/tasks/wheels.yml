# On a Pi, because rpi-ws281x is published as source alone.
---
- name: Check that a wheelhouse is named
  ansible.builtin.assert:
    that: pixelnode_wheelhouse | length > 0
    fail_msg: Set pixelnode_wheelhouse in the inventory to the folder that should get the wheels.
    quiet: true

- name: Find the release
  ansible.builtin.import_tasks: check.yml
  vars:
    pixelnode_fills_wheelhouse: true

- name: Look at the Pi
  ansible.builtin.import_tasks: survey.yml

- name: Build the wheels and fetch them
  when: not ansible_check_mode
  vars:
    pixelnode_venv: /opt/pixelnode/build
    pixelnode_compiles: true
  block:
    - name: Make an environment to build in
      ansible.builtin.import_tasks: environment.yml

    - name: Build the wheels
      ansible.builtin.command:
        argv: [bin/pip, wheel, --quiet, --no-cache-dir, --wheel-dir=built, "wheels/{{ pixelnode_wheel_path | basename }}"]
        chdir: "{{ pixelnode_venv }}"
      changed_when: true

    - name: List the wheels
      ansible.builtin.find:
        paths: "{{ pixelnode_venv }}/built"
        excludes: pixelnode-*
      register: pixelnode_built

    # As root, Ansible would read each file whole into the Pi's memory.
    - name: Fetch the wheels
      ansible.builtin.fetch:
        src: "{{ item }}"
        dest: "{{ pixelnode_wheelhouse_path }}/"
        flat: true
      become: false
      loop: "{{ pixelnode_built.files | map(attribute='path') }}"
      loop_control:
        label: "{{ item | basename }}"
  always:
    - name: Remove the environment
      ansible.builtin.file:
        path: "{{ pixelnode_venv }}"
        state: absent
      diff: false
