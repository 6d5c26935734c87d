---
- name: Install the patch
  ansible.builtin.import_tasks: patch.yml
  vars:
    pixelnode_folder: /etc/pixelnode

# Not in /etc, so that a copy in /run can stand in for it until a reboot.
- name: Write the unit
  ansible.builtin.template:
    src: pixelnode.service.j2
    dest: /usr/local/lib/systemd/system/pixelnode.service
    mode: "0644"

- name: Put the release on the path
  ansible.builtin.file:
    src: "{{ item.target }}"
    dest: "{{ item.link }}"
    state: link
    force: true
    follow: false
  loop:
    - {link: /opt/pixelnode/current, target: "{{ pixelnode_release }}"}
    - {link: /usr/local/bin/pixelnode, target: /opt/pixelnode/current/bin/pixelnode}
  when: pixelnode_pi.links.get(item.link) != item.target and not ansible_check_mode

# Without its line in config.txt an overlay does nothing, so a rollback leaves it.
- name: Compile our own overlays
  ansible.builtin.shell:
    cmd: >-
      cd /run/pixelnode-deploy && dtc -@ -q -O dtb -o overlay - && if ! cmp -s overlay {{ pixelnode_overlay }};
      then install -D -m 0644 overlay {{ pixelnode_overlay }} && echo written; fi
    stdin: "{{ item.value }}"
  vars:
    pixelnode_overlay: /boot/firmware/overlays/{{ item.key }}.dtbo
  loop: "{{ pixelnode_sheet.boot.overlays | default({}) | dict2items }}"
  loop_control:
    label: "{{ item.key }}"
  register: pixelnode_compiled
  changed_when: pixelnode_compiled.stdout | default('') == 'written'

# [all] ends any section for one model. The empty dtoverlay ends the scope of the overlay before it:
# a new card loads vc4-kms-v3d, which would take dtparam=audio=off for its own parameter of that name.
- name: Write our own part of config.txt
  ansible.builtin.blockinfile:
    path: /boot/firmware/config.txt
    marker: "# {mark} pixelnode: derived from the patch, and rewritten with it"
    block: "{{ (['[all]', 'dtoverlay='] + pixelnode_sheet.boot.config) | join('\n') }}"
    state: "{{ 'present' if pixelnode_sheet.boot.config else 'absent' }}"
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
    pixelnode_ours: "{{ pixelnode_sheet.boot.cmdline | reject('in', pixelnode_others.split()) }}"
    pixelnode_cmdline: "{{ ([pixelnode_others] + pixelnode_ours) | join(' pixelnode.added=next ') }}"
  register: pixelnode_cmdline_txt
  when: pixelnode_cmdline.split() | sort != pixelnode_pi.cmdline.split() | sort
