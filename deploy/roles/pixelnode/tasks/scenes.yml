# The scenes wait on the card, and files/installing.py moves them into place.
---
- name: Make a folder for them
  ansible.builtin.file:
    path: /var/lib/pixelnode/incoming
    state: directory
    mode: "0755"

- name: Send the scenes
  ansible.builtin.copy:
    src: "{{ pixelnode_sources[item] }}"
    dest: /var/lib/pixelnode/incoming/{{ item | hash('sha1') }}
    mode: "0644"
  loop: "{{ pixelnode_plan.scenes | intersect(pixelnode_plan.writes) | map('extract', pixelnode_plan.origins) }}"
  diff: false
