# On the control machine alone.
---
- name: Check that one release is named
  ansible.builtin.assert:
    that:
      - (pixelnode_wheel | length > 0) != (pixelnode_git_url | length > 0)
      - (pixelnode_git_url | length > 0) == (pixelnode_git_ref | string | length > 0)
    fail_msg: Set either pixelnode_wheel, or pixelnode_git_url with a tag or commit in pixelnode_git_ref.
    quiet: true

- name: Read the patch and the release
  delegate_to: localhost
  become: false
  check_mode: false
  vars:
    ansible_become: false
  block:
    - name: Run pixelnode check
      ansible.builtin.command:
        argv:
          - "{{ pixelnode_control_python }}"
          - -m
          - pixelnode
          - check
          - --json
          - --board={{ pixelnode_board }}
          - "{{ pixelnode_patch_path }}"
      register: pixelnode_check
      changed_when: false
      failed_when: false

    - name: Build the release from git
      ansible.builtin.command:
        argv:
          - "{{ pixelnode_control_python }}"
          - -m
          - pip
          - wheel
          - --no-deps
          - --wheel-dir={{ pixelnode_git_cache }}
          - "{{ pixelnode_git_source }}"
        creates: "{{ pixelnode_git_cache }}/pixelnode-*.whl"
      throttle: 1
      when: pixelnode_git_url | length > 0

    - name: Take the wheel's checksum
      ansible.builtin.stat:
        path: "{{ pixelnode_wheel_path }}"
        follow: true
        checksum_algorithm: sha256
      register: pixelnode_wheel_file

- name: Check that the patch suits its board
  ansible.builtin.assert:
    that: pixelnode_check.rc == 0
    fail_msg: |-
      {{ pixelnode_check.stderr or pixelnode_check.msg }}
      {% if pixelnode_check.stdout %}
      Mend the patch, and run again. No Pi was changed.
      {% else %}
      Install pixelnode where Ansible is installed, or set pixelnode_control_python.
      {% endif %}
    quiet: true

- name: Check that the wheel is there
  ansible.builtin.assert:
    that:
      - pixelnode_wheel_file.stat.checksum is defined
      - pixelnode_wheel_path | basename is match('pixelnode-.+[.]whl$')
    fail_msg: >-
      {{ pixelnode_wheel_path }} is not a wheel of pixelnode. Build one in the project's folder with
      `pip wheel --no-deps --wheel-dir dist .`, and name it in pixelnode_wheel.
    quiet: true

- name: Remember the patch sheet, and name the release by its content
  ansible.builtin.set_fact:
    pixelnode_sheet: "{{ (pixelnode_check.stdout | from_json).patches[0] }}"
    pixelnode_release_name: >-
      {{ (pixelnode_wheel_path | basename).split('-')[1] }}-{{
         ((pixelnode_wheel_file.stat.checksum ~ pixelnode_wheelhouse_files | join) | hash('sha256'))[:10] }}

- name: Check that the layouts can go with the patch
  ansible.builtin.assert:
    that: pixelnode_far_layouts | length == 0
    fail_msg: >-
      {{ pixelnode_patch }} names {{ pixelnode_far_layouts | join(', ') }}, which would not be found on the Pi.
      Move each layout into the patch's folder or below it, and name it from there.
    quiet: true
  vars:
    pixelnode_far_layouts: "{{ pixelnode_sheet.layouts | select('search', '^/|(^|/)[.][.]/') }}"

- name: Check that the wheelhouse is filled
  ansible.builtin.assert:
    that: pixelnode_wheelhouse_files | length > 0
    fail_msg: "{{ pixelnode_wheelhouse_path }} holds no wheels. Fill it by running wheels.yml on a Pi with internet."
    quiet: true
  when: pixelnode_wheelhouse | length > 0 and not pixelnode_fills_wheelhouse | default(false)
