# On the control machine alone.
---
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
  delegate_to: localhost
  become: false
  check_mode: false
  vars:
    ansible_become: false
  register: pixelnode_check
  changed_when: false
  failed_when: false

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

- name: Remember the patch sheet
  ansible.builtin.set_fact:
    pixelnode_sheet: "{{ (pixelnode_check.stdout | from_json).patches[0] }}"

- name: Check that the layouts and scenes can go with the patch
  ansible.builtin.assert:
    that: pixelnode_far_files | length == 0 and pixelnode_taken_names | length == 0
    fail_msg: >-
      {% if pixelnode_far_files %}
      {{ pixelnode_patch }} names {{ pixelnode_far_files | join(', ') }}, which would not be found on the Pi.
      Move each file into the patch's folder or below it, and name it from there.
      {% else %}
      {{ pixelnode_patch }} names {{ pixelnode_taken_names | join(', ') }}, and the node has a file of its own by that name.
      Rename yours.
      {% endif %}
    quiet: true
  vars:
    pixelnode_far_files: "{{ (pixelnode_sheet.layouts + pixelnode_scene_names) | select('search', '^/|(^|/)[.][.]/') }}"
    pixelnode_taken_names: "{{ pixelnode_file_names[1:] | select('match', '(token|patch([.]waiting)?[.]yaml)(/|$)') }}"

- name: Take the checksums of the patch, its layouts, its scenes and their channel maps
  ansible.builtin.stat:
    path: "{{ pixelnode_patch_path if item == 'patch.yaml' else [pixelnode_patch_path | dirname, item] | path_join }}"
    follow: true
    checksum_algorithm: sha256
    get_mime: false
    get_attributes: false
  loop: "{{ (pixelnode_file_names + pixelnode_map_names) | unique(case_sensitive=true) }}"
  delegate_to: localhost
  become: false
  vars:
    ansible_become: false
  register: pixelnode_stats

# A scene that is not here may have been made on the node. A channel map goes only with its scene.
- name: Remember the files that go to the Pi
  ansible.builtin.set_fact:
    pixelnode_digests: "{{ dict(pixelnode_here | map(attribute='item') | zip(pixelnode_here | map(attribute='stat.checksum'))) }}"
    pixelnode_sources: "{{ dict(pixelnode_here | map(attribute='item') | zip(pixelnode_here | map(attribute='stat.path'))) }}"
  vars:
    pixelnode_found: "{{ pixelnode_stats.results | selectattr('stat.checksum', 'defined') }}"
    pixelnode_found_maps: "{{ pixelnode_found | map(attribute='item') | map('regex_replace', '$', '.map') }}"
    pixelnode_here: "{{ pixelnode_found | selectattr('item', 'in', pixelnode_file_names + pixelnode_found_maps) }}"
