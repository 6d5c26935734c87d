# On the control machine alone.
---
- name: Check that one release is named
  ansible.builtin.assert:
    that:
      - (pixelnode_wheel | length > 0) != (pixelnode_git_url | length > 0)
      - (pixelnode_git_url | length > 0) == (pixelnode_git_ref | string | length > 0)
    fail_msg: Set either pixelnode_wheel, or pixelnode_git_url with a tag or commit in pixelnode_git_ref.
    quiet: true

- name: Check that the patch and the board are named
  ansible.builtin.fail:
    msg: >-
      Set pixelnode_patch and pixelnode_board (pi3, pi4 or pi5) for {{ inventory_hostname }},
      or pixelnode_keep_patch if its patch is to live on the Pi alone.
  when: not pixelnode_keep_patch | bool and (pixelnode_patch | length == 0 or pixelnode_board == 'auto')

- name: Check that the Pi is not asked to reboot under Ansible's feet
  ansible.builtin.fail:
    msg: A Pi cannot watch over its own reboot. Run again without allowing it, and then run `sudo reboot`.
  when: pixelnode_allow_reboot | bool and ansible_connection | default('') == 'local'

- name: Check that no other node gets the same address
  ansible.builtin.fail:
    msg: "{{ pixelnode_twins | join(', ') }} would get the address {{ pixelnode_address }} too. Give each node its own."
  vars:
    pixelnode_twins: >-
      {{ ansible_play_hosts_all | reject('eq', inventory_hostname) | map('extract', hostvars)
         | selectattr('pixelnode_address', 'defined')
         | selectattr('pixelnode_address', 'match', pixelnode_address.partition('/')[0] | regex_escape ~ '/')
         | map(attribute='inventory_hostname') }}
  when: "'/' in pixelnode_address | string and pixelnode_twins | length > 0"

- name: Check the patch
  ansible.builtin.import_tasks: check_patch.yml
  when: not pixelnode_keep_patch | bool

- name: Read the release
  delegate_to: localhost
  become: false
  check_mode: false
  vars:
    ansible_become: false
  block:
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

- name: Check that the wheel is there
  ansible.builtin.assert:
    that:
      - pixelnode_wheel_file.stat.checksum is defined
      - pixelnode_wheel_path | basename is match('pixelnode-.+[.]whl$')
    fail_msg: >-
      {{ pixelnode_wheel_path }} is not a wheel of pixelnode. Build one in the project's folder with
      `pip wheel --no-deps --wheel-dir dist .`, and name it in pixelnode_wheel.
    quiet: true

- name: Name the release by its content
  ansible.builtin.set_fact:
    pixelnode_release_name: >-
      {{ (pixelnode_wheel_path | basename).split('-')[1] }}-{{
         ((pixelnode_wheel_file.stat.checksum ~ pixelnode_wheelhouse_files | join) | hash('sha256'))[:10] }}

- name: Check that the wheelhouse is filled
  ansible.builtin.assert:
    that: pixelnode_wheelhouse_files | length > 0
    fail_msg: "{{ pixelnode_wheelhouse_path }} holds no wheels. Fill it by running wheels.yml on a Pi with internet."
    quiet: true
  when: pixelnode_wheelhouse | length > 0 and not pixelnode_fills_wheelhouse | default(false)
