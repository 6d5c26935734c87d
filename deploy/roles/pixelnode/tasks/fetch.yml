# What was edited on the node takes the place of the inventory's files, and the run goes on with it.
---
- name: Lay out the node's files
  ansible.builtin.command:
    argv: [python3, "-", offer, "{{ pixelnode_arguments | to_json }}"]
    stdin: "{{ pixelnode_files_script }}"
  vars:
    pixelnode_neighbours: "{{ lookup('template', 'neighbours.j2') | from_json }}"
    pixelnode_arguments:
      program: "{{ pixelnode_release }}/bin/pixelnode"
      plan: "{{ pixelnode_plan }}"
      shares_folder: "{{ pixelnode_neighbours.shares_folder }}"
      shared_files: "{{ pixelnode_neighbours.shared_files }}"
  environment: "{{ pixelnode_environment }}"
  register: pixelnode_offer
  changed_when: false

- name: Remember them
  ansible.builtin.set_fact:
    pixelnode_fetched: "{{ (pixelnode_offer.stdout | from_json).files }}"
    pixelnode_left_scenes: "{{ (pixelnode_offer.stdout | from_json).left }}"

- name: Check that they change no other node's patch, and none of Ansible's own files
  ansible.builtin.assert:
    that: pixelnode_sharers | length == 0 and pixelnode_odd_names | length == 0
    fail_msg: >-
      {% if pixelnode_sharers %}
      {{ pixelnode_sharers | join(', ') }} would get these edits too, by way of the same files.
      Give {{ inventory_hostname }} its own copy of {{ pixelnode_patch }} and its files in the inventory, and run again.
      {% else %}
      The node's patch names {{ pixelnode_odd_names | join(', ') }}, which is no place for a layout or scene. Rename it on the node.
      {% endif %}
      Nothing was fetched.
    quiet: true
  vars:
    pixelnode_names: "{{ pixelnode_fetched | map(attribute='name') }}"
    pixelnode_odd_names: "{{ pixelnode_names | select('search', '^/|(^|/)([.]|(host|group)_vars/)|[.](cfg|ini|py)$') }}"
    pixelnode_sharers: "{{ (lookup('template', 'sharers.j2') or '').split() }}"

# As root, Ansible would read each file whole into the Pi's memory.
- name: Fetch them
  ansible.builtin.fetch:
    src: "{{ item.path }}"
    dest: "{{ pixelnode_inbox }}/"
    flat: true
  become: false
  loop: "{{ pixelnode_fetched }}"
  loop_control:
    label: "{{ item.name }}"

- name: Put them in the place of yours
  delegate_to: localhost
  become: false
  vars:
    ansible_become: false
  block:
    - name: Keep each of yours under a dated name
      ansible.builtin.shell:
        cmd: >-
          mkdir -p {{ pixelnode_target | dirname | quote }}
          && if [ -e {{ pixelnode_target | quote }} ]; then cp -p {{ pixelnode_target | quote }} {{ (pixelnode_target ~ pixelnode_ending) | quote }}; fi
          && cat {{ [pixelnode_inbox, item.path | basename] | path_join | quote }} > {{ pixelnode_target | quote }}
      vars:
        pixelnode_ending: ".before-{{ now(fmt='%Y-%m-%d_%H.%M.%S') }}"
        pixelnode_target: "{{ pixelnode_patch_path if item.name == 'patch.yaml' else [pixelnode_patch_path | dirname, item.name] | path_join }}"
      changed_when: true
      loop: "{{ pixelnode_fetched }}"
      loop_control:
        label: "{{ item.name }}"

    - name: Remove the fetched copies
      ansible.builtin.file:
        path: "{{ pixelnode_inbox }}"
        state: absent
      diff: false

- name: Check the fetched patch
  ansible.builtin.import_tasks: check_patch.yml

- name: Compare again
  ansible.builtin.import_tasks: compare.yml
