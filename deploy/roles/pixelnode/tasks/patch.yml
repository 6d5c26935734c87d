# The patch and its layouts, byte for byte, into pixelnode_folder.
---
- name: Make the folders for the patch
  ansible.builtin.file:
    path: "{{ item }}"
    state: directory
    mode: "0755"
  loop: >-
    {{ (['patch.yaml'] + pixelnode_sheet.layouts) | map('regex_replace', '^', pixelnode_folder ~ '/')
       | map('dirname') | unique | reject('in', pixelnode_pi.folders) }}
  register: pixelnode_made
  changed_when: pixelnode_made is changed and pixelnode_folder != pixelnode_trial

- name: Copy the patch and its layouts
  ansible.builtin.copy:
    src: "{{ pixelnode_patch_path if item == 'patch.yaml' else [pixelnode_patch_path | dirname, item] | path_join }}"
    dest: "{{ pixelnode_folder }}/{{ item }}"
    mode: "0644"
  loop: "{{ pixelnode_sheet.layouts + ['patch.yaml'] }}"
  register: pixelnode_copied
  changed_when: pixelnode_copied is changed and pixelnode_folder != pixelnode_trial
