# Makes our parts of config.txt and cmdline.txt what pixelnode_boot says.
---
# [all] ends any section for one model. The empty dtoverlay ends the scope of the overlay before it:
# a new card loads vc4-kms-v3d, which would take dtparam=audio=off for its own parameter of that name.
- name: Write our own part of config.txt
  ansible.builtin.blockinfile:
    path: /boot/firmware/config.txt
    marker: "# {mark} pixelnode: derived from the patch, and rewritten with it"
    block: "{{ (['[all]', 'dtoverlay='] + pixelnode_boot.config) | join('\n') }}"
    state: "{{ 'present' if pixelnode_boot.config else 'absent' }}"
  register: pixelnode_config_txt

# cmdline.txt has no comments, so each word of ours follows a marker that the kernel ignores.
- name: Write our own part of cmdline.txt
  ansible.builtin.lineinfile:
    path: /boot/firmware/cmdline.txt
    regexp: \S
    firstmatch: true
    line: "{{ pixelnode_cmdline }}"
  vars:
    pixelnode_others: "{{ pixelnode_pi.cmdline | regex_replace(' pixelnode[.]added=next [^ ]+', '') }}"
    pixelnode_ours: "{{ pixelnode_boot.cmdline | reject('in', pixelnode_others.split()) }}"
    pixelnode_cmdline: "{{ ([pixelnode_others] + pixelnode_ours) | join(' pixelnode.added=next ') }}"
  register: pixelnode_cmdline_txt
  when: pixelnode_cmdline.split() | sort != pixelnode_pi.cmdline.split() | sort
