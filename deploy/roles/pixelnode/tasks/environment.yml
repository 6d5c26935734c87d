# An empty virtual environment at pixelnode_venv, with the release's wheel in its folder `wheels`.
---
- name: Install what pip needs
  ansible.builtin.apt:
    name: "{{ pixelnode_needed_packages }}"
    install_recommends: false
    update_cache: true
  vars:
    pixelnode_needed_packages: >-
      {{ pixelnode_pi.missing_packages | difference([] if pixelnode_compiles else pixelnode_build_packages) }}
  when: pixelnode_needed_packages | length > 0

- name: Make the virtual environment
  ansible.builtin.command:
    argv: [python3, -m, venv, --clear, "{{ pixelnode_venv }}"]
  changed_when: true

- name: Send the release
  ansible.builtin.copy:
    src: "{{ pixelnode_wheel_path }}"
    dest: "{{ pixelnode_venv }}/wheels/"
    mode: "0644"
  diff: false
